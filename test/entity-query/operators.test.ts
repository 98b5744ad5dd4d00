import { ALL, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const finds = (t, em, cases, queryClass = BookQuery) => client(t, queryClass, { em }).finds(cases);

test('equality and lists', (t, em) =>
  finds(t, em, {
    'pages=200': [2, 5],
    'pages_eq=200': [2, 5],
    'pages_in=50,300': [3, 6],
    'title=Winter': [6],
    'format=cloth': [2, 6],
    'inPrint=no': [3, 5],
    'price=9.99': [1, 4],
  }));

test('comparisons leave NULLs out', (t, em) =>
  finds(t, em, {
    'pages_lt=200': [1, 6],
    'pages_lteq=200': [1, 2, 5, 6],
    'pages_gt=200': [3],
    'pages_gteq=200': [2, 3, 5],
    'price_gt=9.99': [2, 5],
    'title_lt=Salt': [4],
  }));

test('between includes its bounds, either of which may be blank', (t, em) =>
  finds(t, em, {
    'pages_between=100,200': [1, 2, 5],
    'pages_between=100&pages_between=200': [1, 2, 5],
    'pages_between=200,': [2, 3, 5],
    'pages_between[1]=100': [1, 6],
    'pages_between=,': ALL,
    'pages_between=200,100': [],
  }));

test('present', (t, em) =>
  finds(t, em, {
    'pages_present=true': [1, 2, 3, 5, 6],
    'pages_present=false': [4],
    'author_present=0': [5],
    'author.country.name_present=false': [4, 5],
    'tags_present=false': [4, 5],
    'reviews.text_present=true': [1, 2],
  }));

test('a negative operator includes the rows without a value', (t, em) =>
  finds(t, em, {
    'note_not_eq=signed': [2, 3, 4, 5],
    'pages_not_in=100,200': [3, 4, 6],
    'pages_not_between=100,200': [3, 4, 6],
    'note_not_cont=sign': [2, 3, 4, 5],
    'author.name_not_eq=Zadie': [3, 4, 5, 6],
    'author_not_eq=1&author_not_eq=2': [4, 5],
  }));

test('text operators ignore case, of accented letters too, but not accents', (t, em) =>
  finds(t, em, {
    'title_cont=ROAD': [1, 4],
    'title_start=s': [1, 2],
    'title_end=SUN': [2],
    'title_cont=été': [3],
    'title_cont=ete': [],
    'title_start=e\u0301': [3],
    'author.name_start=émi': [3, 6],
    'title_word_any=sun+old': [2, 4],
    'title_word_all=roads+salt': [1],
  }));

test('wildcards and quotes are plain text', (t, em) =>
  finds(t, em, [
    [{ note_cont: '%' }, [3]],
    [{ note_cont: '_' }, [4]],
    [{ note_cont: '\\' }, [5]],
    [{ note_end: '[*]' }, [5]],
    [{ title_end: '?', note_cont: ':' }, [5]],
    [{ title_cont: 'É*' }, []],
    [{ title_cont: 'É?É' }, []],
    [{ title_cont: 'É.É' }, []],
    [{ title: '?', note: "') or 1=1 -- " }, []],
  ]));

test('_any and _all take a list', (t, em) =>
  finds(t, em, {
    'title_cont_any=sun&title_cont_any=why': [2, 5],
    'title_cont_all=salt&title_cont_all=road': [1],
    'title_not_cont_all=salt&title_not_cont_all=road': [3, 5, 6],
    'title_not_cont_any=salt&title_not_cont_any=road': [2, 3, 4, 5, 6],
    'title_start_any[]=w&title_start_any[]=o': [4, 5, 6],
    'pages_gt_all=50,200': [3],
    'pages_lt_any=51,101': [1, 6],
    'pages_eq_any=50,100': [1, 6],
    'pages_not_eq_all=50,100': [2, 3, 4, 5],
    'id_in_all[0]=1,2,3&id_in_all[1]=3,4': [3],
    'id_in_any[0][]=1&id_in_any[1][]=4': [1, 4],
    'id_not_in_all[0]=1,2&id_not_in_all[1]=3': [4, 5, 6],
  }));

test('a LIKE pattern needs opting in', async (t, em) => {
  client(t, BookQuery, { em }).refuses({ 'title_matches=W%25': /^unknown: .* that 'title' does not take/ });
  const Matching = BookQuery.define((query) =>
    query.filterBy('title', 'note', { operators: ['matches', 'does_not_match'] }),
  );
  const cases = [
    [{ title_matches: 'w%' }, [5, 6]],
    [{ title_matches: 'é_é' }, [3]],
    [{ title_matches: 'salt' }, []],
    [{ note_matches: '%\\%' }, [3]],
    [{ note_matches: '%\\' }, []],
    [{ note_does_not_match: 's%' }, [2, 3, 4, 5]],
    [{ title_matches_any: ['o%', '%sun'] }, [2, 4]],
  ];
  await finds(t, em, cases, Matching);
});

test('a declaration narrows the operators, and renames the field', async (t, em) => {
  const Narrow = BookQuery.define((query) => query.filterBy('author.name', { as: 'by', operators: ['start'] }));
  await finds(t, em, { 'by_start=z': [1, 2], 'by_start_any=z&by_start_any=a': [1, 2, 4] }, Narrow);
  client(t, Narrow, { em }).refuses({
    'by=Ada': /^unknown: by needs an operator; allowed: start$/,
    'by_cont=Ada': /^unknown: by_cont has an operator that 'by' does not take; allowed: start$/,
  });
});

test('the operators follow the type of the column', (t, em) =>
  client(t, BookQuery, { em }).refuses({
    'pages_cont=1': /'pages' does not take; allowed: eq, not_eq, lt, lteq, gt, gteq, in, not_in, between,/,
    'inPrint_gt=0': /'inPrint' does not take; allowed: eq, not_eq, in, not_in, present$/,
    'title_word_any_all=a': /'title' does not take/,
  }));

test('search wants each word in one of its fields', (t, em) =>
  finds(t, em, {
    'q=roads': [1, 4],
    'q=roads+zadie': [1],
    'q=+SEA++émile+': [6],
    'q=sea+war': [1],
    'q=%25': [3],
    'q=salt+nowhere': [],
    'filter[not][q]=signed': [2, 3, 4, 5],
  }));

test('search reads other columns as text', (t, em) =>
  finds(
    t,
    em,
    { 'any=30': [3], 'any=CLOTH': [2, 6] },
    BookQuery.define((query) => query.searchBy('any', ['pages', 'format'])),
  ));
