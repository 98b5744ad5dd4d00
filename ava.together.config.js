// The settings of `npm test`: the files of a folder run in one process. See test/support/together.js.
import { existsSync, globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import config from './ava.config.js';

/** A process keeps its databases open to its end. With more files, a server could run out of connections. */
const MOST_FILES = 16;

/** These change the whole process, for example its time zone, or use a part of AVA that together.js lacks. */
const NEEDS_OWN_PROCESS = /process\.env\.\w+ = |\.(beforeEach|afterEach|macro)\b/;

const GROUPS = '.cache/together';

/** Whether a file imports the only module that knows the servers' URLs, directly or through other files. */
function reachesServers(file, seen = new Set()) {
  if (file === join('test/support/databases.ts')) return true;
  if (seen.has(file) || !file.startsWith('test') || !existsSync(file)) return false;
  seen.add(file);
  const imports = [...readFileSync(file, 'utf8').matchAll(/'(\.[^']*)\.js'/g)];
  return imports.some(([, path]) => reachesServers(join(dirname(file), `${path}.ts`), seen));
}

/** Writes a file for each group of tests, and gives all the files that AVA is to run. */
function grouped() {
  const exclude = config.files.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1));
  const patterns = config.files.filter((pattern) => !pattern.startsWith('!'));
  const all = globSync(patterns, { exclude }).sort();
  const files = process.env.SERVERS_ONLY ? all.filter((file) => reachesServers(file)) : all;
  const alone = files.filter((file) => dirname(file) === 'test' || NEEDS_OWN_PROCESS.test(readFileSync(file, 'utf8')));
  const together = files.filter((file) => !alone.includes(file));

  rmSync(GROUPS, { recursive: true, force: true });
  mkdirSync(GROUPS, { recursive: true });
  for (const [folder, members] of Map.groupBy(together, (file) => file.split('/')[1])) {
    for (let part = 1; members.length > 0; part += 1) {
      const source = `import { runTogether } from '../../test/support/together.js';
await runTogether(${JSON.stringify(members.splice(0, MOST_FILES))});`;
      writeFileSync(`${GROUPS}/${folder}-${part}.ts`, source);
    }
  }

  return [`${GROUPS}/*.ts`, ...alone];
}

// AVA finds a file that the command line names only if that file has a process of its own.
const namesFiles = process.argv.slice(2).some((argument) => /(^|\/)test(\/|$)|\.test\.ts/.test(argument));

export default namesFiles ? config : { ...config, files: grouped() };
