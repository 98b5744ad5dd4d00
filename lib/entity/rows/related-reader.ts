import type { EntityMetadata } from '@mikro-orm/sql';
import { refuse } from '../../core/params/refusal.js';
import type { Catalog } from '../model/catalog.js';
import type { Link } from '../model/paths.js';
import type { Row, Runner } from '../running/runner.js';
import type { Source } from '../sql/source.js';
import { type Cut, isReadWhole, type RelatedRows, selectRelated } from '../sql/statements/related-rows.js';
import type { Tables } from '../sql/tables.js';
import { KeyIndex } from './key-index.js';

/** How many related rows a client may ask for, and the param that the error names if there are more. */
export interface RowBudget {
  readonly rows: number;
  readonly param: string;
}

/** How to read the rows of one statement, and the related rows that follow them. */
export interface Level extends Pick<RelatedRows, 'columns'> {
  readonly relations: readonly Followed[];
  /** Runs before the relations are followed. */
  readonly prepare?: ((rows: readonly Row[]) => Promise<void>) | undefined;
}

export interface Followed {
  readonly links: readonly Link[];
  readonly cut: Cut | undefined;
  /** The entity at the start of `links`, and the names under which its row has the columns of the first link. */
  readonly owner: EntityMetadata;
  readonly keys: readonly string[];
  /** The name under which the owner's row gets its related rows. It is `undefined` if there are none. */
  readonly slot: string;
  /** Whether the rows count against the budget. */
  readonly isClients: boolean;
  readonly level: Level;
}

const REMEDY = 'ask for a smaller page or fewer relations';

export const refuseRepeats = ({ rows, param }: RowBudget): never =>
  refuse(param, 'limit', `must not give more than ${rows} rows, counting a row each time that it appears; ${REMEDY}`);

/** Reads the visible related rows of one page, with one statement for each relation. It makes no entity. */
export class RelatedReader {
  #spent = 0;

  constructor(
    private readonly source: Source,
    readonly runner: Runner,
    private readonly budget: RowBudget,
  ) {}

  /** Gives each row its related rows, at every depth. */
  async follow(rows: readonly Row[], level: Level): Promise<void> {
    await this.#follow(rows, level);
    let left = this.budget.rows;
    // A related row is read once, but is written out for every row that refers to it. Eager relations below a client's
    // relation count too.
    const count = (owners: readonly Row[], { relations }: Level, isUnderClients: boolean) => {
      for (const { slot, isClients, level: inner } of relations) {
        const isCounted = isUnderClients || isClients;
        for (const owner of owners) {
          const related = owner[slot] as Row[] | undefined;
          if (!related) continue;
          if (isCounted) left -= related.length;
          if (left < 0) refuseRepeats(this.budget);
          count(related, inner, isCounted);
        }
      }
    };
    count(rows, level, false);
  }

  /** The rows of one relation. With `isClients`, the rows count against the budget. */
  async read(wanted: Omit<RelatedRows, 'catalog' | 'most'>, isClients: boolean): Promise<Row[]> {
    if (wanted.keys.length === 0) return [];
    const { target } = wanted.links.at(-1) as Link;
    const catalog = this.catalogOf(target);
    const { rows: budget, param } = this.budget;
    const most = isClients ? budget - this.#spent + 1 : undefined;
    let related!: ReturnType<typeof selectRelated>;
    const write = () => {
      related = selectRelated({ ...wanted, catalog, most }, this.newTables());
      return related.statement;
    };
    const rows = await this.runner.run(write, !wanted.columns && isReadWhole(catalog) ? target : undefined);
    if (isClients) this.#spent += rows.length;
    if (this.#spent > budget) refuse(param, 'limit', `must not load more than ${budget} rows; ${REMEDY}`);
    for (const addition of related.additions) for (const row of rows) addition.apply(row);
    return rows;
  }

  catalogOf(meta: EntityMetadata): Catalog {
    return this.source.catalog.of(meta);
  }

  newTables(): Tables {
    const tables = this.source.newTables();
    return tables.seeing(tables.visibility.forIncludes);
  }

  async #follow(owners: readonly Row[], { prepare, relations }: Level): Promise<void> {
    if (owners.length === 0) return;
    if (prepare) await prepare(owners);
    for (const { links, cut, owner, keys, slot, isClients, level } of relations) {
      const index = new KeyIndex<Row>(owner, (links[0] as Link).from, this.source.catalog.database.platform);
      for (const row of owners) {
        // A stream may read the same rows again, in a smaller batch.
        row[slot] = undefined;
        index.addStored(valuesIn(row, keys), row);
      }
      const wanted = { ...cut, links, keys: index.literals, ownerProps: index.props, columns: level.columns };
      const rows = await this.read(wanted, isClients);
      const names = keys.map((_, at) => `_owner${at}`);
      for (const row of rows) {
        const same = index.atStored(valuesIn(row, names));
        // Owners with one key share one list.
        const list = same[0]?.[slot] as Row[] | undefined;
        if (list) list.push(row);
        else {
          const first = [row];
          for (const one of same) one[slot] = first;
        }
      }
      await this.#follow(rows, level);
    }
  }
}

export const valuesIn = (row: Row, names: readonly string[]): unknown[] => names.map((name) => row[name] ?? null);
