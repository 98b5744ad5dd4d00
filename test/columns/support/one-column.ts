import { defineEntity, p } from '@mikro-orm/core';
import test from 'ava';
import { InvalidParamsError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { drivers, isMysqlFamily, openDatabase } from '../../support/databases.js';
import { idsOf } from '../../support/rows.js';
import { POSTGRESQL_TYPES } from './catalogue.js';

export const MYSQL = drivers.filter(isMysqlFamily);
export const only = (name) => drivers.filter((driver) => driver === name);

/** A test on a table whose rows 1, 2, … hold `values` in `v`, which is filtered, sorted and searched as `q`. */
export function onColumn(title, on, { property, values, declare = (_query, _driver) => {}, options = {} }, run) {
  for (const driver of on) {
    test.serial(`${title} (${driver})`, async (t) => {
      const Item = defineEntity({ name: 'Item', properties: { id: p.integer().primary(), v: property } });
      const { orm, drop } = await openDatabase(
        driver,
        [Item],
        options,
        driver === 'postgresql' ? POSTGRESQL_TYPES : [],
      );
      t.teardown(drop);
      const em = orm.em.fork();
      for (const [at, v] of values.entries()) await em.insert(Item, { id: at + 1, v });
      const Items = EntityQuery.define(Item, (query) => {
        query.filterBy('v');
        query.sortBy('v');
        query.searchBy('q', ['v']);
        declare(query, driver);
      });
      const list = (params) => new Items(params, { em: em.fork() });
      const ids = async (params) => idsOf((await list({ perPage: 1000, ...params }).page()).items);
      const refuses = (params, message) => t.throwsAsync(ids(params), { instanceOf: InvalidParamsError, message });
      await run(t, { em, Item, Items, list, ids, refuses, driver });
    });
  }
}
