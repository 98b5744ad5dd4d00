// Each case is a MikroORM that works as before through its public methods, as a later minor version might.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { run, scratchFolder } from '../support/compiler.js';
import { bundle } from './bundle.js';

const folder = scratchFolder('moved');
test.after.always(() => rmSync(folder, { recursive: true }));

async function answerWith(t, editOrm) {
  const file = await bundle('careless-block.ts', join(folder, `${t.title.replace(/\W/g, '-')}.mjs`), { editOrm });
  const { stdout, stderr } = await run(process.execPath, [file]);
  t.is(stderr, '');
  return JSON.parse(stdout);
}

const renaming = (name) => (source) => source.replace(new RegExp(`(?<!/)\\b${name}\\b`, 'g'), `${name}Moved`);

const CHANGES = {
  'the state has another name': (source) =>
    source.replace('get state()', 'get innards()').replace(/\.state\b/g, '.innards'),
  'the state is a copy': (source) =>
    source.replace(/(get state\(\) \{\s*return) this\.#state/, '$1 { ...this.#state }'),
  'conditions have another name': renaming('cond'),
  'the conditions of a join have another name': (source) =>
    source
      .replace(/(const join = \{ prop, alias, type,) cond,/, '$1 on: cond,')
      .replace(/\bjoin\.cond\b(?! =)/g, '(join.on ?? join.cond)'),
  'a union has another name': renaming('unionQuery'),
  'the limit has another name': (source) => source.replace(/state\.limit\b/g, 'state.take'),
  'the schema has another name': (source) => source.replace(/state\.schema\b/g, 'state.namespace'),
  'statements are compiled elsewhere': renaming('getNativeQuery'),
};

test.serial('as it is, MikroORM is fenced', async (t) => {
  t.deepEqual(await answerWith(t, undefined), [1]);
});

for (const [change, editOrm] of Object.entries(CHANGES)) {
  test.serial(`a MikroORM in which ${change} is refused`, async (t) => {
    t.regex(String(await answerWith(t, editOrm)), /^DeclarationError: MemberQuery: .*MikroORM 7 is needed/);
  });
}
