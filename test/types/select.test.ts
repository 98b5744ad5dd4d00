import { snippetTests } from '../support/compiler.js';

const { compiles, fails } = snippetTests(
  `
  import { type Collection, defineEntity, type Hidden, p, PrimaryKeyProp, type Ref, sql } from '@mikro-orm/core';
  import { respond } from 'siftscope/http';
  import { EntityQuery, field, type Selected, type Sparse } from 'siftscope/mikro-orm';

  interface Country { [PrimaryKeyProp]?: 'code'; code: string; name: string }
  interface Team { id: number; name: string; motto?: string; country: Ref<Country>; users: Collection<User> }
  interface Order { id: bigint; total: string; stars: 1 | 2 | 3; placedAt: Date; team: Team | null }
  interface User {
    id: number;
    name: string;
    joinedAt: Date;
    labels: string[];
    specs: { width: number };
    address?: { town: string; street: string | null };
    team?: Team | null;
    orders: Collection<Order>;
  }
  declare const query: EntityQuery<User>;
`,
  { isPacked: true },
);

compiles(
  'a row has exactly the selected paths, with null only where the entity may lack a value',
  `const row = await query.findOneOrFail(1, {
    select: ['name', 'labels', 'specs', 'address.town', 'team.motto', 'team.country.name', 'orders.total', 'orders.team'],
  });
  same<typeof row, {
    id: number;
    name: string;
    labels: string[];
    specs: { width: number };
    address: { town: string } | null;
    team: { id: number; motto: string | null; country: { code: string; name: string } } | null;
    orders: { id: bigint; total: string; team: { id: number } | null }[];
  }>(true);`,
);

compiles(
  'a computed field has the type of its kind, or of the value that it aggregates',
  `const latest = field.max('latest', 'orders.placedAt');
  const row = await query.findOneOrFail(1, {
    select: [
      latest,
      field.count('count', 'orders'),
      field.sum('spent', 'orders.total'),
      field.sum('stars', 'orders.stars'),
      field.avg('usual', 'orders.total'),
      field.json('width', 'specs.width', 'integer'),
      field.json('widths', 'team.users.specs.width', 'integer'),
      field.sql('shout', 'text', (column) => sql\`upper(\${column('name')})\`),
    ],
  });
  same<typeof row, {
    id: number; latest: Date | null; count: number; spent: string; stars: number; usual: number | null;
    width: number | null; widths: (number | null)[]; shout: string | null;
  }>(true);`,
);

compiles(
  'every method that gives items',
  `const select = ['name'] as const;
  type Row = { id: number; name: string };
  const [page, cursorPage, connection, one] = await Promise.all([
    query.page({ select, total: false }), query.cursorPage({ select }), query.connection({ select, first: 1 }), query.findOne(1, { select }),
  ]);
  same<[typeof page.items, typeof cursorPage.items, typeof page.total], [Row[], Row[], null]>(true);
  same<[(typeof connection.edges)[number]['node'], typeof one], [Row, Row | null]>(true);
  for await (const row of query.stream({ select })) same<typeof row, Row>(true);
  same<Selected<User, typeof select>, Row>(true);
  await respond(query, '/', { select: ['team.country.name', field.count('count', 'orders')] });
  await respond(query, '/', { id: 1, select });`,
);

compiles(
  'fields that the compiler cannot know are optional',
  `declare const names: ('name' | 'joinedAt')[];
  declare const isShort: boolean;
  const rows = [await query.findOneOrFail(1, { select: names }), await query.findOneOrFail(1, { select: [isShort ? 'name' : 'team.name'] })] as const;
  same<typeof rows, readonly [Sparse<User>, Sparse<User>]>(true);`,
);

compiles(
  'a composite and a hidden primary key',
  `interface Seat { [PrimaryKeyProp]?: ['team', 'place']; team: Team; place: number; note: string }
  same<Selected<Seat, ['note']>, { team: { id: number }; place: number; note: string }>(true);
  same<Selected<{ id: Hidden<number>; note: string }, ['note']>, { note: string }>(true);`,
);

compiles(
  'the entities of defineEntity, with references, JSON and custom values',
  `class Money { constructor(readonly cents: number) {} format() { return ''; } }
  const Place = defineEntity({ name: 'Place', embeddable: true, properties: { town: p.string(), zip: p.string() } });
  const Land = defineEntity({ name: 'Land', properties: { code: p.string().primary(), name: p.string() } });
  const Shop = defineEntity({
    name: 'Shop',
    properties: {
      id: p.integer().primary(),
      rank: p.integer().default(1),
      story: p.text().ref(),
      motto: p.text().ref().nullable(),
      notes: p.json<Record<string, unknown>>(),
      extra: p.json(),
      logo: p.blob().nullable(),
      price: p.integer().$type<Money>(),
      place: () => p.embedded(Place),
      land: () => p.manyToOne(Land).ref().nullable(),
      markets: () => p.manyToMany(Land),
    },
  });
  const shop = await new (EntityQuery.define(Shop))('').findOneOrFail(1, {
    select: ['rank', 'story', 'motto', 'notes', 'extra', 'logo', 'price', 'place.town', 'land.name', 'markets'],
  });
  const rank: number = shop.rank;
  same<Omit<typeof shop, 'rank' | 'logo' | 'extra'>, {
    id: number; story: string; motto: string | null; notes: Record<string, unknown>; price: Money; place: { town: string };
    land: { code: string; name: string } | null; markets: { code: string }[];
  }>(true);
  shop.logo?.byteLength;
  same<unknown extends typeof shop.extra ? 1 : 0, 1>(true);`,
);

compiles(
  'a class without an entity type, and a class that overrides page',
  `(await new EntityQuery('').findOneOrFail(1, { select: ['anything'] })).anything;
  class Logged extends EntityQuery<User> {
    override page: EntityQuery<User>['page'] = (options) => super.page(options);
  }
  const names = <Entity extends { id: number; name: string }>(list: EntityQuery<Entity>) => list.page({ total: false });
  (await names(new Logged(''))).items[0]?.joinedAt;`,
);

compiles(
  'a sparse row may have a collection',
  `const { orders } = await query.findOneOrFail(1, { sparse: true });
  same<typeof orders, Sparse<Order>[] | undefined>(true);`,
);

compiles(
  'respond takes a class whose own page knows nothing of select',
  `declare const own: Omit<EntityQuery<User>, 'page'> & { page(options?: { include?: readonly string[] }): Promise<never> };
  await respond(own, '/');`,
);

fails('a field that was not selected', /joinedAt/, `(await query.page({ select: ['name'] })).items[0]?.joinedAt;`);
fails('a misspelt path', /team\.nmae/, `query.page({ select: ['name', 'team.nmae'] });`);
fails('a misspelt path of one row', /team\.nmae/, `query.findOne(1, { select: ['team.nmae'] });`);
fails('a misspelt path of a computed field', /odrers/, `query.page({ select: [field.count('count', 'odrers')] });`);
fails('a misspelt path of a response', /team\.nmae/, `respond(query, '/', { select: ['team.nmae'] });`);
fails('a misspelt value of an update, by its name', /^(?!.*'never').*nmae/s, `query.updateAll({ nmae: 'ann' });`);
fails(
  'a misspelt include of one row, by its name',
  /^(?!.*'never').*taem/s,
  `query.findOne(1, { include: ['taem'] });`,
);
