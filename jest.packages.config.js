import base from './jest.config.js';

// These tests run the library beside real ORMs, brokers and other packages: npm ci --prefix test/packages
export default {
  ...base,
  roots: ['<rootDir>/test/packages'],
  testPathIgnorePatterns: ['/node_modules/'],
  // Nest's own packages load a broker's client by name, from the root project.
  modulePaths: ['<rootDir>/test/packages/node_modules'],
  moduleNameMapper: {
    ...base.moduleNameMapper,
    // Mercurius's file server requires an ESM-only version, which jest cannot do on Node 20.
    '^content-disposition$': '<rootDir>/node_modules/content-disposition',
  },
  testTimeout: 240_000,
};
