// A reader who searches lib for a name should find one thing.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { root } from './support/compiler.js';

const DECLARED = /^export (?:abstract |async )?(?:function\*?|const|class|interface|type) (\w+)/gm;

test('no two modules of lib export the same name', (t) => {
  const exported = globSync('lib/**/*.ts', { cwd: root }).flatMap((file) => {
    // Each database has its own version of a member of `Dialect`, under the name of that member.
    const module = file.includes('dialects') ? 'the dialects' : file;
    return [...readFileSync(join(root, file), 'utf8').matchAll(DECLARED)].map(([, name]) => ({ name, module }));
  });
  const repeated = [...Map.groupBy(exported, ({ name }) => name)]
    .filter(([, places]) => new Set(places.map(({ module }) => module)).size > 1)
    .map(([name]) => name);
  // The public `Query` extends the engine's `Query`. Both class names reach users, in messages and stack traces.
  t.deepEqual(repeated, ['Query']);
});

test('no other entry point loads siftscope/testing', (t) => {
  const others = globSync('lib/**/*.ts', { cwd: root, exclude: ['lib/testing/**'] });
  t.true(others.length > 0);
  t.deepEqual(
    others.filter((file) => /from '\.[^']*\/testing\//.test(readFileSync(join(root, file), 'utf8'))),
    [],
  );
});
