import { availableParallelism } from 'node:os';

// NEST=11 runs the same tests on the packages in test/nest11.
const nest11 = { '^(@nestjs/.*|@nestjs-cls/.*|nestjs-cls)$': '<rootDir>/test/nest11/node_modules/$1' };
// BUILT=1 runs them on what `npm run build` has made, since only that is cut into parts.
const isBuilt = process.env.BUILT === '1';
const [library, extension] = isBuilt ? ['dist/esm', 'js'] : ['lib', 'ts'];
// These import the command or the codec from the source, which would be a second copy of the library.
const needSource = [
  'cli/*',
  'codec/fuzz',
  'deployment/archives/environments-option',
  'deployment/description/describe',
  'integrations/durable-events/job-format',
];

export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/lib', '<rootDir>/test'],
  testMatch: ['**/*.spec.ts', ...(isBuilt ? needSource.map((name) => `!**/test/${name}.spec.ts`) : [])],
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/test/(services|packages|toolchains)/'],
  modulePathIgnorePatterns: ['<rootDir>/test/toolchains/'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig: 'test/tsconfig.json' }] },
  moduleNameMapper: {
    ...(process.env.NEST === '11' && nest11),
    // Fastify's middleware plugin requires an ESM-only version, which jest cannot do on Node 20.
    '^path-to-regexp$': '<rootDir>/node_modules/path-to-regexp',
    '^nestjs-cdi$': `<rootDir>/${library}/index.${extension}`,
    '^nestjs-cdi/([\\w-]+)$': `<rootDir>/${library}/integrations/$1/index.${extension}`,
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  testTimeout: 60_000,
  // Node never frees an ES module that ran in a test's sandbox, so a worker grows with every file.
  workerIdleMemoryLimit: '1GB',
  maxWorkers: Math.min(availableParallelism(), 4),
  // The report's script runs only in a browser, where `npm run test:services` tests it.
  // The optional entry points need their packages and servers, with which `npm run test:packages` tests them.
  collectCoverageFrom: ['lib/**/*.ts', '!lib/cli/browser/**', '!lib/integrations/**'],
  coverageReporters: ['text-summary', 'json-summary', 'lcov'],
  coverageThreshold: { global: { branches: 90 } },
};
