export default {
  files: ['test/**/*.test.ts', '!test/e2e'],
  extensions: ['ts'],
  nodeArguments: ['--import=tsx'],
  workerThreads: false,
  timeout: '3m',
};
