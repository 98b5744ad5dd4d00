import config from './ava.config.js';

// The tests that need the npm registry or a browser.
export default { ...config, files: ['test/e2e/**/*.test.ts'], concurrency: 1, timeout: '10m' };
