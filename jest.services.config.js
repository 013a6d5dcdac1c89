import base from './jest.config.js';

// These tests start real servers and processes, and the processes load the built package.
export default {
  ...base,
  roots: ['<rootDir>/test/services'],
  testPathIgnorePatterns: ['/node_modules/'],
  testTimeout: 240_000,
};
