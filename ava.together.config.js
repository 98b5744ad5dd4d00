// The tests of `npm test`, in fewer processes: the files of a folder run together. See test/support/together.js.
import { globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import config from './ava.config.js';

/** A process keeps its databases open to its end. With more files, a server could run out of connections. */
const MOST_FILES = 16;

/** These change the whole process, for example its time zone, or use a part of AVA that together.js lacks. */
const NEEDS_OWN_PROCESS = /process\.env\.\w+ = |\.(beforeEach|afterEach|macro)\b/;

const GROUPS = '.cache/together';

const exclude = config.files.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1));
const patterns = config.files.filter((pattern) => !pattern.startsWith('!'));
const files = globSync(patterns, { exclude }).sort();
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

export default { ...config, files: [`${GROUPS}/*.ts`, ...alone] };
