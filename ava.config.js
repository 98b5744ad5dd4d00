import { availableParallelism } from 'node:os';

export default {
  files: ['test/**/*.test.ts', '!test/e2e'],
  extensions: ['ts'],
  nodeArguments: ['--import=./test/support/typescript.js'],
  workerThreads: false,
  // One more than the cores, because a file often waits for a server to create or drop its database.
  concurrency: availableParallelism() + 1,
  timeout: '3m',
};
