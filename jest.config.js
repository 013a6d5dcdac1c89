export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/lib', '<rootDir>/sample', '<rootDir>/test'],
  testMatch: ['**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/test/services/'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig: 'test/tsconfig.json' }] },
  moduleNameMapper: {
    '^nestjs-cdi$': '<rootDir>/lib/index.ts',
    '^nestjs-cdi/bullmq$': '<rootDir>/lib/bullmq/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  testTimeout: 60_000,
};
