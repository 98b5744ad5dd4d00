// The relevance of a row to a search, as a field that is computed from that row alone.

import { columnTypeOf } from '../columns/column-types.js';
import { nameOfField } from '../declarations/fields.js';
import type { SearchOffer } from '../declarations/types.js';
import type { Dialect, Matching } from '../dialects/dialect.js';
import type { Catalog } from '../model/catalog.js';
import { isToMany, type Path, pathTo, type RowReader } from '../model/paths.js';
import { propertyOfKind } from './computed.js';
import { anyOf, listOf, type Sql, sql } from './fragment.js';
import { matchesText } from './operators.js';
import { ANY_TEXT, type Pattern, WORD_EDGE } from './patterns.js';

/** Points for the row at `alias`: a whole number, never NULL. */
export type Score = (reader: RowReader, alias: string) => Sql;

/** Whether the value of a searched field matches a word. */
export type Finder = (value: Sql, word: string, path: Path, dialect: Dialect) => Sql;

/** A cursor's statement repeats the score several times, and PostgreSQL needs two regular expressions for each word. */
const MOST_RANKED_WORDS = 8;

const MOST_POINTS = 4;
const asWhole = (word: string): Pattern => [word];

/** The points for matching the whole value, a whole word, and the start of a word. Any other match gets 1. */
const GRADES: readonly [points: number, toPattern: (word: string) => Pattern][] = [
  [MOST_POINTS, asWhole],
  [3, (word) => [ANY_TEXT, WORD_EDGE, word, WORD_EDGE, ANY_TEXT]],
  [2, (word) => [ANY_TEXT, WORD_EDGE, word, ANY_TEXT]],
];

/** Whether the value of a searched field is one of `wholes`. */
export const isWhole = (value: Sql, path: Path, wholes: readonly string[], dialect: Dialect, matching: Matching): Sql =>
  anyOf(wholes.map((whole) => matchesText(asWhole)(value, whole, dialect, columnTypeOf(path.column.prop), matching)));

/** Wraps a score as a computed field of the listed entity. */
export function computedBy(write: Score, { meta }: Catalog): Path {
  const prop = propertyOfKind('relevance', 'integer');
  return pathTo({ meta, prop, name: undefined, nullable: false, computed: { links: [], write } });
}

export const sumOfPoints = (points: readonly Sql[]): Sql => sql`(${listOf(points, ' + ')})`;

/** The fields of a search, with their weights in hundredths: whole numbers add up alike on every database. */
export const weighted = (offer: SearchOffer, catalog: Catalog): { path: Path; weight: number }[] =>
  offer.paths.map((source) => {
    const [, weight = 1] = Object.entries(offer.weights ?? {}).find(([name]) => name === nameOfField(source)) ?? [];
    return { path: catalog.path(source, offer), weight: Math.round(100 * weight) };
  });

/**
 * Each word scores in the field where it matches best, and those scores are added up. A field whose value is one of
 * `wholes` adds more than the words can score.
 */
export function scoreOfWords(
  words: readonly string[],
  wholes: readonly string[],
  fields: ReturnType<typeof weighted>,
  finds: Finder,
  matching: Matching,
): Score {
  return (reader, alias) => {
    const { dialect } = reader;
    const pointsIn = (path: Path, pointsOf: (value: Sql) => Sql): Sql => {
      if (!isToMany(path)) return pointsOf(reader.valueAt(path, alias));
      const coverage = { where: undefined, isEachOnce: false };
      return reader.over(path, alias, coverage, (value) => sql`coalesce(max(${pointsOf(value)}), 0)`);
    };
    const inBestField = (pointsOf: (value: Sql, path: Path) => Sql, added = 0) => {
      const points = fields.map(
        ({ path, weight }) => sql`${weight + added} * ${pointsIn(path, (value) => pointsOf(value, path))}`,
      );
      return points.length > 1 ? dialect.greatest(points) : listOf(points);
    };
    const matches = (value: Sql, path: Path, toPattern: (word: string) => Pattern, word: string) =>
      matchesText(toPattern)(value, word, dialect, columnTypeOf(path.column.prop), matching);
    const graded = (word: string) => (value: Sql, path: Path) => {
      const cases = GRADES.map(
        ([points, toPattern]) => sql`when ${matches(value, path, toPattern, word)} then ${points}`,
      );
      return sql`case when ${finds(value, word, path, dialect)} then case ${listOf(cases, ' ')} else 1 end else 0 end`;
    };
    const ifWhole = (value: Sql, path: Path) =>
      sql`case when ${isWhole(value, path, wholes, dialect, matching)} then 1 else 0 end`;

    const scores = words.slice(0, MOST_RANKED_WORDS).map((word) => inBestField(graded(word)));
    const mostOfWords = scores.length * MOST_POINTS * Math.max(...fields.map(({ weight }) => weight));
    return sumOfPoints(wholes.length > 0 ? [...scores, inBestField(ifWhole, mostOfWords)] : scores);
  };
}
