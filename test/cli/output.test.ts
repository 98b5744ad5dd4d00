import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MikroORM } from '@mikro-orm/sqlite';
import test from 'ava';
import { run, typeErrors } from '../support/compiler.js';
import { LOADER, project } from './project.js';

const schemaOf = (name) => `defineEntity({ name: '${name}', properties: { id: p.integer().primary() } })`;
const withClass = (name) =>
  `const schema = ${schemaOf(name)};\nclass ${name} extends schema.class {}\nschema.setClass(${name});`;

/** By what is typed after `generate`: the entity's module, which also exports its `schema`, and the class to expect. */
const STYLES = {
  Team: [`export const Team = ${schemaOf('Team')};\nconst schema = Team;`, 'TeamQuery', 'team'],
  tags: [`export const TagSchema = ${schemaOf('Tag')};\nconst schema = TagSchema;`, 'TagQuery', 'tag'],
  'blog-post': [withClass('BlogPost').replace('\nclass', '\nexport class'), 'BlogPostQuery', 'blog-post'],
  APIKey: [`${withClass('APIKey')}\nexport default APIKey;`, 'APIKeyQuery', 'api-key'],
  Order: [`${withClass('OrderEntity')}\nexport { OrderEntity };`, 'OrderQuery', 'order'],
  Application: [`${withClass('Application')}\nexport { Application };`, 'ApplicationsQuery', 'applications'],
  Note: [
    `export const Note = new EntitySchema<{ id: number }>({ name: 'Note', properties: { id: { type: 'number', primary: true } } });\nconst schema = Note;`,
    'NoteQuery',
    'note',
  ],
};

test('for each way to write an entity, the output compiles and lists its rows', async (t) => {
  const imports = `import { defineEntity, EntitySchema, p } from '@mikro-orm/core';`;
  const modules = Object.values(STYLES).map(([code, , file]) => [
    `${file}.ts`,
    `${imports}\n${code}\nexport { schema };`,
  ]);
  const { siftscope, folder } = project(t, { ...Object.fromEntries(modules), 'dto.ts': 'export class Team {}' });
  await siftscope('init');
  const load = (file) => import(pathToFileURL(join(folder, file)).href);

  for (const [name, [, className, file]] of Object.entries(STYLES)) {
    t.like(await siftscope('generate', name, '--filter', 'id', '--sort', 'id'), { code: 0, stderr: '' });
    const { schema } = await load(`${file}.ts`);
    const orm = await MikroORM.init({ dbName: ':memory:', entities: [schema] });
    t.teardown(() => orm.close());
    await orm.schema.create();
    const em = orm.em.fork();
    await em.insertMany(schema, [{ id: 1 }, { id: 2 }, { id: 3 }]);
    const { [className]: Generated } = await load(`queries/${file}-query.ts`);
    t.deepEqual((await new Generated('id_gt=1&sort=-id', { em }).page({ plain: true })).items, [{ id: 3 }, { id: 2 }]);
  }
  const files = Object.values(STYLES).map(([, , file]) => join(folder, `queries/${file}-query.ts`));
  t.deepEqual(await typeErrors(files, folder), []);
});

test('a class with decorators is found, on one line or on two', async (t) => {
  const source = '@Entity() export class User {}\n@Entity({\n})\nexport default class Team {}';
  const { siftscope, read } = project(t, { 'queries/application-query.ts': '', 'model.ts': source });
  await Promise.all([siftscope('generate', 'User'), siftscope('generate', 'Team')]);
  t.regex(read('queries/user-query.ts'), /^import \{ User \} from/);
  t.regex(read('queries/team-query.ts'), /^import Team from/);
});

const STAFF = `import { defineEntity, p } from '@mikro-orm/core';
export const Company = ${schemaOf('Company')};
export const User = defineEntity({
  name: 'User',
  properties: { id: p.integer().primary(), company: () => p.manyToOne(Company), shopId: p.integer() },
});`;

for (const [tenant, type] of [
  ['company', 'InferEntity<typeof Company>'],
  ['shopId', 'string | number'],
]) {
  test(`after init --tenant ${tenant}, a query needs that attribute, and keeps to it`, async (t) => {
    const forgetful = `import { UserQuery } from './queries/user-query.js';\nnew UserQuery('', {});`;
    const { siftscope, folder, read } = project(t, { 'staff.ts': STAFF, 'forgetful.ts': forgetful });
    await siftscope('init', '--tenant', tenant);
    await siftscope('generate', 'User');
    t.true(read('queries/application-query.ts').includes(`{ ${tenant}: ${type} }`));
    const [error, ...others] = await typeErrors([join(folder, 'forgetful.ts')], folder);
    t.regex(error, new RegExp(`forgetful\\.ts.*'${tenant}' is missing`, 's'));
    t.deepEqual(others, []);

    const load = (file) => import(pathToFileURL(join(folder, file)).href);
    const [{ Company, User }, { UserQuery }] = [await load('staff.ts'), await load('queries/user-query.ts')];
    const orm = await MikroORM.init({ dbName: ':memory:', entities: [Company, User] });
    t.teardown(() => orm.close());
    await orm.schema.create();
    const em = orm.em.fork();
    await em.insertMany(Company, [{ id: 1 }, { id: 2 }]);
    await em.insertMany(
      User,
      [1, 2].map((id) => ({ id: id * 10, company: id, shopId: id })),
    );
    t.like(await new UserQuery('', { em, [tenant]: 2 }).page(), { items: [{ id: 20 }], total: 1 });
  });
}

test('the test of generate --test compiles, asks for rows, and passes with them', async (t) => {
  const { siftscope, folder, read } = project(t, { 'staff.ts': STAFF });
  await siftscope('init', '--tenant', 'shopId');
  await siftscope('generate', 'User', '--filter', 'id', '--test');
  const file = join(folder, 'queries/user-query.test.ts');
  t.deepEqual(await typeErrors([file], folder), []);

  const runTest = () => run(process.execPath, [`--import=${LOADER}`, file], { cwd: folder });
  t.regex((await runTest()).stdout, /The law 'data'/);
  const rows = 'for (const id of [1, 2]) em.create(User, { id, shopId: id, company: em.create(Company, { id }) });';
  const source = read('queries/user-query.test.ts').replace('{ User }', '{ Company, User }');
  writeFileSync(file, source.replace(/\/\/ Create .*/, rows));
  t.like(await runTest(), { code: 0 });
});
