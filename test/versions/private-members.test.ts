// Renames each private member in the source of MikroORM and Kysely, and runs a first query on the result.
import { globSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import test from 'ava';
import { buildSync } from 'esbuild';
import { MEMBERS } from '../../lib/builder/recognition.js';

const require = createRequire(import.meta.url);
const members = Object.entries(MEMBERS).flatMap(([owner, names]) => names.split(/\s+/).map((name) => [owner, name]));

function bundled(contents, options) {
  const stdin = { contents, resolveDir: process.cwd() };
  const common = { bundle: true, write: false, platform: 'node', format: 'cjs', logLevel: 'error' } as const;
  return buildSync({ stdin, ...common, ...options }).outputFiles?.[0]?.text as string;
}

const ORM = bundled(`export * from '@mikro-orm/sqlite'`, { external: ['better-sqlite3', 'tinyglobby'] });
const LIBRARY = bundled(`export * from './lib/entity/index.ts'; export { Query } from './lib/index.ts'`, {
  packages: 'external',
});

function evaluated(source, orm?): ReturnType<typeof require> {
  const module = { exports: {} };
  new Function('module', 'require', source)(module, (name) => (name === '@mikro-orm/sql' ? orm : require(name)));
  return module.exports;
}

/** Edits one file of the bundle, in which a comment with the path starts each file. */
const inFile = (file, edit) =>
  ORM.replace(new RegExp(`(?<=^// node_modules/.*/${file}\\.js\\n)[^]*?(?=^// node_modules)`, 'gm'), edit);

/** A common word such as `type` is also public elsewhere, so the owner says where to rename the word. */
function renamed(owner, name) {
  const moving = (before) => (source) => source.replace(new RegExp(`(${before})${name}\\b`, 'gm'), `$1${name}Moved`);
  const inLiteral = (start) => (source) =>
    source.replace(start, (literal) =>
      literal.replace(new RegExp(`(?<=[{,]\\s+)${name}\\b(:?)`), (_, colon) => `${name}Moved:${colon ? '' : name}`),
    );
  if (owner === 'State')
    return inFile('QueryBuilder', (source) => inLiteral(/return \{\s+aliasCounter[^;]*/)(moving('state\\.')(source)));
  if (owner === 'CommonTable') return inFile('QueryBuilder', inLiteral(/ctes\.push\([^;]*/));
  if (owner === 'Join' && ['subquery', 'table', 'path'].includes(name)) return moving('\\.')(ORM);
  if (owner === 'Join') return inFile('QueryBuilder', inLiteral(/const join\d* = \{ prop[^;]*/));
  if (owner === 'Driver' && name === 'createQueryBuilder') return inFile('AbstractSqlDriver', moving('\\b'));
  if (/[A-Z_]/.test(name)) return moving('\\b')(ORM);
  const file = owner === 'Helper' ? 'QueryBuilderHelper' : owner;
  const uses = owner === 'SerializationContext' ? 'Context\\.' : 'this\\.';
  return inFile(file, moving(`${uses}|^ {2,6}(?:[gs]et |static )?(?=\\w+(?:;|\\(.*\\{$))`));
}

/** What `ask` answers on the ORM that `source` is, or else its error. `sent` counts the statements of `ask`. */
async function firstQuery(source, ask) {
  const mikro = evaluated(source);
  const Member = new mikro.EntitySchema({ name: 'Member', properties: { id: { type: 'number', primary: true } } });
  let sent = 0;
  const onQuery = (sql) => {
    sent += 1;
    return sql;
  };
  const orm = new mikro.MikroORM({ dbName: ':memory:', entities: [Member], onQuery });
  const answer = await ask(evaluated(LIBRARY, mikro), orm.em, Member).catch(String);
  await orm.close();
  return { answer, sent };
}

async function count({ EntityQuery }, em, Member) {
  class MemberQuery extends EntityQuery {}
  MemberQuery.entity(Member);
  MemberQuery.configure({ em: () => em });
  return Reflect.construct(MemberQuery, [{}]).count();
}

test.serial('on MikroORM as it is, the first query sends only its own statement', async (t) => {
  const create = (em) => em.execute('create table member as select 7 as id');
  const before = await firstQuery(ORM, (_library, em) => create(em));
  const { answer, sent } = await firstQuery(ORM, async (library, em, Member) => {
    await create(em);
    return count(library, em.fork(), Member);
  });
  t.deepEqual({ answer, sent }, { answer: 1, sent: before.sent + 1 });
});

for (const [owner, name] of members) {
  test.serial(`the first query names the renamed member ${name} of ${owner}`, async (t) => {
    const { answer, sent } = await firstQuery(renamed(owner, name), count);
    t.regex(answer, new RegExp(`^DeclarationError: MemberQuery: .* member '${name}' .*MikroORM 7 is needed`));
    t.is(sent, 0);
  });
}

test.serial('a plain Query names a renamed member of its builder', async (t) => {
  const { answer } = await firstQuery(renamed('State', 'lockMode'), async ({ Query }, em, Member) => {
    class MemberQuery extends Query {}
    MemberQuery.baseScope(() => em.qb(Member));
    return Reflect.construct(MemberQuery, [{}]).resolvedScope().getQuery();
  });
  t.regex(answer, /^DeclarationError: MemberQuery: .* member 'lockMode' .*MikroORM 7 is needed/);
});

const read = (pattern) =>
  globSync(pattern)
    .map((file) => readFileSync(file, 'utf8'))
    .join('\n');
const found = (text, pattern): string[] => [...text.matchAll(pattern)].map(([, name]) => name);

test('the table has every private member that the library uses', (t) => {
  const source = read('lib/{builder,entity}/**/*.ts');
  const declared = read('node_modules/@mikro-orm/{core,sql}/**/*.d.ts');
  const hiding = /(?:@internal(?:(?!\*\/)[\s\S])*\*\/\s*|^ +(?=private|protected))(?:[a-z]+ )*(\w+)/gm;
  const open = new Set(found(declared.replace(hiding, ''), /^ +(?:[a-z]+ )*(\w+)/gm));
  // A single word, such as `parts`, may as well be a member of the library's own objects.
  const hidden = new Set(found(declared, hiding).filter((name) => /^[a-z]+[A-Z]/.test(name) && !open.has(name)));
  const shapes = found(source, /^export interface (?:BuilderState|Join) .*\n([\s\S]*?)^\}/gm);
  t.is(shapes.length, 2);
  const used = [
    ...found(source, /\.(\w+)/g).filter((name) => hidden.has(name) || name.startsWith('__')),
    ...found(source, /\bopened\((?:[^()]|\([^()]*\))*\)\.(\w+)/g),
    ...found(shapes.join(''), /^ {2}(?:readonly )?(\w+)/gm),
  ];
  // `primaryKey` is a member of the library's Catalog.
  const listed = new Set([...members.map(([, name]) => name), 'prototype', 'primaryKey']);
  t.deepEqual(
    [...new Set(used)].filter((name) => !listed.has(name)),
    [],
  );
});

test('only the builder reads the members that the ORM keeps on an entity', (t) => {
  t.deepEqual(found(read('lib/entity/**/*.ts'), /\.(__\w+)/g), []);
});
