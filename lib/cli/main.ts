#!/usr/bin/env node
import { run } from './commands.js';

try {
  console.log(run(process.argv.slice(2)));
} catch (error) {
  console.error(`siftscope: ${(error as Error).message.replace(/\s+/g, ' ')}`);
  process.exitCode = 1;
}
