import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import range from 'lodash/range.js';
import type { Comparison } from '../bench.js';

const ROOT = resolve(import.meta.dirname, '../../..');
const FLAGS = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2024 --checkers 1'.split(
  ' ',
);
const ALLOWED_SECONDS = 5;

/** Each entity refers to two others, so that every entity reaches all the others, and itself. */
const entityAt = (at: number, count: number) => `
  const E${at} = defineEntity({ name: 'E${at}', properties: {
    id: p.integer().primary(), name: p.string(), price: p.decimal(), seenAt: p.datetime().nullable(),
    parent: () => p.manyToOne(E${(at + 1) % count}).ref().nullable(),
    children: () => p.oneToMany(E${(at + count - 1) % count}).mappedBy('parent'),
    tags: () => p.manyToMany(E${(at + 7) % count}),
  } });`;

const SELECT = `{ select: ['name', 'parent.parent.name', 'children.tags.name', field.max('latest', 'children.seenAt')] }`;

const classAt = (at: number, options: string) => `
  class Q${at} extends EntityQuery<InferEntity<typeof E${at}>> {
    static { this.filterBy('name', 'parent.name'); this.sortBy('price'); }
  }
  (await new Q${at}('').page(${options})).items.map((row) => [row.name.length, row.parent?.id, row.children.length]);
  (await new Q${at}('').findOne(1, ${options}))?.name.length;`;

const programOf = (entities: number, options: string) => `
  import { defineEntity, type InferEntity, p } from '@mikro-orm/core';
  import { EntityQuery, field } from 'siftscope/mikro-orm';
  ${range(entities)
    .map((at) => entityAt(at, entities))
    .join('')}
  ${range(0, entities, entities / 10)
    .map((at) => classAt(at, options))
    .join('')}`;

export default {
  about: 'The time that the compiler needs for ten classes with the option select, among 200 entities',
  drivers: ['sqlite'],
  async run(bench) {
    mkdirSync(join(ROOT, '.cache'), { recursive: true });
    const folder = mkdtempSync(join(ROOT, '.cache', 'type-check-'));
    /** Throws if the program does not compile. */
    const secondsFor = (options: string) => {
      const file = join(folder, 'program.ts');
      writeFileSync(file, programOf(bench.size({ full: 200, quick: 200, check: 10 }), options));
      const start = performance.now();
      execFileSync(join(ROOT, 'node_modules/.bin/tsc'), [...FLAGS, file], { stdio: 'inherit' });
      return (performance.now() - start) / 1000;
    };
    try {
      if (!bench.isTimed) return void secondsFor(SELECT);
      const rounds = range(3).map(() => secondsFor(SELECT) - secondsFor('{}'));
      const extra = Math.max(rounds.toSorted((one, other) => one - other)[1] as number, 0);
      const figures: [string, string] = [`${extra.toFixed(2)} s`, `${ALLOWED_SECONDS} s`];
      bench.judge('The time that select adds, over five seconds', extra / ALLOWED_SECONDS, { atMost: 1 }, figures);
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
} satisfies Comparison;
