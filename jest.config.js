const { availableParallelism } = require('node:os');

// Packages that come only as ES modules, which jest cannot load as they are.
const ESM = '(hpke|@noble)';

module.exports = {
  roots: ['<rootDir>/test', '<rootDir>/src', '<rootDir>/plugins'],
  testMatch: ['<rootDir>/test/**/*.test.js'],
  moduleFileExtensions: ['ts', 'js', 'json', 'node'],
  transform: { [`\\.ts$|/node_modules/${ESM}/`]: ['@swc/jest', { jsc: { target: 'es2023' } }] },
  transformIgnorePatterns: [`/node_modules/(?!${ESM}/)`],
  setupFiles: ['<rootDir>/test/support/quiet.js'],
  // Only there to end a test that hangs. The longest take a minute on a machine that is busy.
  testTimeout: 180_000,
  // Jest's default leaves one of two cores idle; more than four starve the servers that suites start.
  maxWorkers: Math.min(availableParallelism(), 4),
  reporters: ['default', '<rootDir>/scripts/skipped-reporter.js'],
};
