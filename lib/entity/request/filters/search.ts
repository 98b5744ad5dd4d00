// From the text of a `searchBy` param to its conditions, and to the score that ranks the rows which meet them.
import sumBy from 'lodash/sumBy.js';
import { refuse } from '../../../core/params/refusal.js';
import { columnTypeOf } from '../../columns/column-types.js';
import type { SearchOffer } from '../../declarations/types.js';
import type { FullText, Matching } from '../../dialects/dialect.js';
import { withoutAccents } from '../../expressions/accents.js';
import { allOf, anyOf, sql } from '../../expressions/fragment.js';
import { plainTextOf } from '../../expressions/look-alikes.js';
import { type Operator, outcomeFor } from '../../expressions/operators.js';
import {
  computedBy,
  type Finder,
  isWhole,
  type Score,
  scoreOfWords,
  sumOfPoints,
  weighted,
} from '../../expressions/relevance.js';
import type { Catalog } from '../../model/catalog.js';
import type { Path, RowReader } from '../../model/paths.js';
import { type Filter, type FilterGroup, grouped, jointOutcome, type Test } from './conditions.js';
import { fullTextSpellingsOf, wholesOf, wordsIn } from './search-words.js';

/** Each letter becomes a class of up to eighty forms, and the databases limit the size of a pattern. */
const LONGEST_WITHOUT_ACCENTS = 128;

/** Each quote becomes a class too. */
const MOST_QUOTES = 500;

/** No field's rank in full text is higher. */
const HIGHEST_RANK = 10_000;

function excessOf(text: string, { ignoresAccents }: Matching): string | undefined {
  if (ignoresAccents && withoutAccents(text).length > LONGEST_WITHOUT_ACCENTS)
    return `${LONGEST_WITHOUT_ACCENTS} characters`;
  const hasManyQuotes = text.length > MOST_QUOTES && plainTextOf(text).split(/['"]/).length > MOST_QUOTES + 1;
  return hasManyQuotes ? `${MOST_QUOTES} quotes` : undefined;
}

/** How much each text counts against the limit on conditions. Refuses a text whose pattern would be too large. */
export function weightOfTexts(texts: readonly unknown[], param: string, matching: Matching): number {
  for (const text of texts) {
    const excess = excessOf(String(text), matching);
    if (excess) refuse(param, 'limit', `must not have more than ${excess} in a text to match`);
  }
  return matching.ignoresAccents ? 5 : 1;
}

/** Each word must be in some field. With `sameField`, one field must have all words. `cont` is the class's operator. */
export function searchForWords(
  texts: readonly string[],
  words: readonly string[],
  offer: SearchOffer,
  catalog: Catalog,
  cont: Operator,
  matching: Matching,
): FilterGroup[] {
  if (words.length === 0) return [];
  const fields = weighted(offer, catalog);
  const finds: Finder = (value, word, { column }, dialect) => {
    const type = columnTypeOf(column.prop);
    // An application's `cont` is written for text, and may take a list.
    const isText = !cont.isCustom || type.kind === 'text';
    const text = isText ? value : dialect.asText(dialect.shown(value, type));
    const operand = cont.takes === 'words' || cont.takes === 'list' ? [word] : word;
    return cont.condition(text, operand, dialect, type, matching);
  };
  const inAnyField = (wanted: readonly string[]) => {
    const test = ({ path }: { path: Path }): Test => ({
      path,
      holds: (value, dialect) => allOf(wanted.map((word) => finds(value, word, path, dialect))),
      outcome: () =>
        jointOutcome(
          'all',
          wanted.map((word) => outcomeFor(cont, word, matching)),
        ),
      negated: false,
    });
    return grouped('any', fields.map(test));
  };
  const members = offer.sameField ? inAnyField(words) : words.flatMap((word) => inAnyField([word]));
  const wholes = () => wholesOf(texts, words).filter((whole) => !excessOf(whole, matching));
  const ranking = offer.weights && { score: scoreOfWords(words, wholes(), fields, finds, matching), isDefault: true };
  return [{ needs: 'all', members, negated: false, ranking }];
}

/** The database's own search, over all fields as one document. */
export function searchInFullText(
  given: string,
  offer: SearchOffer,
  catalog: Catalog,
  matching: Matching,
): FilterGroup[] {
  if (plainTextOf(given).trim() === '') return [];
  const { ignoresAccents } = matching;
  const spellings = fullTextSpellingsOf(ignoresAccents ? withoutAccents(given) : given, !ignoresAccents);
  const searches = ignoresAccents ? spellings.map(withoutAccents) : spellings;
  const language = offer.fullText as string;
  const fullText = catalog.database.dialect.fullText as FullText;
  const fields = weighted(offer, catalog);
  const documentOf = (some: typeof fields, reader: RowReader, alias: string) => {
    const shown = (path: Path) => reader.dialect.shown(reader.valueAt(path, alias), columnTypeOf(path.column.prop));
    const values = some.map(({ path }) => shown(path));
    return fullText.document(values, language, ignoresAccents);
  };
  const wholes = wholesOf([given], wordsIn([given], false)).filter((whole) => !excessOf(whole, matching));
  const score: Score = (reader, alias) => {
    const ranks = fields.map(
      (one) => sql`${one.weight} * ${fullText.rank(documentOf([one], reader, alias), searches, language)}`,
    );
    if (wholes.length === 0) return sumOfPoints(ranks);
    const tests = fields.map(({ path }) =>
      isWhole(reader.valueAt(path, alias), path, wholes, reader.dialect, matching),
    );
    const aboveAll = HIGHEST_RANK * sumBy(fields, 'weight');
    return sumOfPoints([...ranks, sql`case when ${anyOf(tests)} then ${aboveAll} else 0 end`]);
  };
  const test: Test = {
    path: computedBy((reader, alias) => documentOf(fields, reader, alias), catalog),
    holds: (document) => fullText.matches(document, searches, language),
    // A search without a word finds nothing.
    outcome: () => (/[\p{L}\p{N}]/u.test(searches.join()) ? undefined : false),
    negated: false,
  };
  return [{ needs: 'all', members: [test], negated: false, ranking: { score, isDefault: Boolean(offer.weights) } }];
}

export interface Relevance {
  readonly path: Path;
  /** Whether relevance orders the rows of a request that has no sort. */
  readonly isDefault: boolean;
}

/** How the searches among the filters rank a row, if any does. A negated search ranks nothing. */
export function relevanceOf(filters: readonly Filter[], catalog: Catalog): Relevance | undefined {
  const rankingsIn = (filter: Filter): NonNullable<FilterGroup['ranking']>[] => {
    if (!('members' in filter) || filter.negated) return [];
    return filter.ranking ? [filter.ranking] : filter.members.flatMap(rankingsIn);
  };
  const rankings = filters.flatMap(rankingsIn);
  if (rankings.length === 0) return undefined;
  return {
    path: computedBy((reader, alias) => sumOfPoints(rankings.map(({ score }) => score(reader, alias))), catalog),
    isDefault: rankings.some(({ isDefault }) => isDefault),
  };
}
