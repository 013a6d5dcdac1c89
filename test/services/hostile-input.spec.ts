import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';

it('a megabyte of any shape gives a result or one of the library’s errors, within a heap of 128 MB', async () => {
  const args = ['--max-old-space-size=128', 'test/services/support/read-floods.js'];
  const { stdout } = await promisify(execFile)(process.execPath, args);

  expect(JSON.parse(stdout)).toEqual({
    elements: 'DeploymentError',
    'unknown elements within the limit': 'DeploymentError',
    'entries within the limit': 'read',
    attributes: 'DeploymentError',
    'namespaces within the limit': 'read',
    comments: 'DeploymentError',
    instructions: 'DeploymentError',
    'CDATA sections': 'DeploymentError',
    'open instructions': 'DeploymentError',
    'open elements': 'DeploymentError',
    references: 'read',
    ampersands: 'DeploymentError',
    lines: 'read',
    'one name': 'read',
    'space in a tag': 'DeploymentError',
    'stored arrays': 'read',
    'stored maps': 'read',
    'stored digits': 'read',
    'stored long paths': 'read',
    'stored depth': 'UnreadableValueError',
  });
});
