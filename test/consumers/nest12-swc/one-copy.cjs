const assert = require('node:assert/strict');

import('nestjs-cdi').then(({ CdiModule }) => assert.equal(CdiModule, require('nestjs-cdi').CdiModule));
