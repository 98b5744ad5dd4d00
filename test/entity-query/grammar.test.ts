import { ALL, Author, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const books = (t, em) => client(t, BookQuery, { em });

test('a suffix, a nested operator and a nested path mean the same', async (t, em) => {
  const spellings = [
    'author.name_start=z',
    'author.name[start]=z',
    'author[name][start]=z',
    'author[name_start]=z',
    'filter[author.name_start]=z',
    'filter[author.name][start]=z',
    'filter[author][name][start]=z',
    'filter%5Bauthor.name%5D%5Bstart%5D=z',
    { filter: { author: { name: { start: 'z' } } } },
    { 'filter[author.name][start]': 'z' },
    new URL('https://example.com/books?author.name_start=z'),
  ];
  await books(t, em).finds(spellings.map((params) => [params, [1, 2]]));
});

test('all params must hold', (t, em) =>
  books(t, em).finds({
    'format=paper&filter[inPrint]=false&filter[pages][gt]=100&filter[pages][lt]=300': [5],
    'pages=100&filter[pages]=200': [],
    'author[eq]=1&author[name]=Zadie': [1, 2],
  }));

test('a list is repeated keys, brackets or indexes; commas separate, except in text', (t, em) =>
  books(t, em).finds({
    'id=1&id=3': [1, 3],
    'id[]=1&id[]=3': [1, 3],
    'id[0]=1&id[7]=3': [1, 3],
    'id=1,+3': [1, 3],
    'format_in=audio,cloth': [2, 4, 6],
    'price=0.5,5': [3, 6],
    'title=Salt,+Sun': [2],
    'title_in=Salt,+Sun&title_in=Winter': [2, 6],
    'title_in=Winter,Why?': [],
  }));

test('a blank value is ignored, but an empty array holds nothing', (t, em) =>
  books(t, em).finds([
    ['title=&pages_gt=+&id_in[]=&q=&sort=&page=&perPage=&filter=&tags_present=', ALL],
    ['filter[or][0][title]=&filter[or][1][pages]=50&filter[not][note]=', [6]],
    ['id=1&id=', [1]],
    [{ title: null, id: [], filter: { or: [], not: {} } }, ALL],
    [{ id_in: [] }, []],
    [{ id_not_in: [] }, ALL],
    [{ filter: { or: [{ id: { in: [] } }, { id: 2 }] } }, [2]],
    [{ filter: { not: { 'tags.name_in': [] } } }, ALL],
  ]));

test('code may pass numbers, booleans, dates and entities', async (t, em) => {
  const author = await em.findOneOrFail(Author, 2);
  await books(t, em).finds([
    [{ pages_gt: 200, price_lt: 5.5 }, [3]],
    [{ inPrint: false }, [3, 5]],
    [{ note_present: false }, [2]],
    [{ addedAt_gteq: new Date('2024-02-10T12:00:00Z') }, [4, 5]],
    [{ author }, [3, 6]],
    [{ author_in: [author, em.getReference(Author, 3, { wrapped: true })] }, [3, 4, 6]],
    [{ pages_gt: 0, id: 6n }, [6]],
  ]);
});

test('a checkbox after its hidden field is ticked', (t, em) =>
  books(t, em).finds({ 'inPrint=0&inPrint=1': [1, 2, 4, 6], 'inPrint_in=0,1': ALL }));

test('groups nest', (t, em) =>
  books(t, em).finds({
    'filter[or][0][title_cont]=sun&filter[or][1][note_cont]=sign': [1, 2, 6],
    'filter[or][title_cont]=sun&filter[or][note_cont]=sign': [1, 2, 6],
    'filter[or][0][format]=paper&filter[or][0][inPrint]=1&filter[or][9][pages]=50': [1, 6],
    'filter[not][note]=signed': [2, 3, 4, 5],
    'filter[not][note]=signed&filter[not][format]=cloth': [1, 2, 3, 4, 5],
    'filter[not][0][note]=signed&filter[not][1][format]=cloth': [3, 4, 5],
    'filter[not][not][note]=signed': [1, 6],
    'filter[and][0][or][0][id]=1&filter[and][0][or][1][id]=2&filter[and][1][not][format]=paper': [2],
    'inPrint=0&filter[or][0][id]=1&filter[or][1][id]=3': [3],
  }));

test('a value of the wrong shape names its param', (t, em) =>
  books(t, em).refuses({
    'filter=title': /^invalid: filter must name its fields, as in filter\[name\]=…$/,
    'filter[0][title]=a': /^invalid: filter must name its fields/,
    'filter[or]=a': /^invalid: filter\[or\] must name its fields/,
    'filter[or][0]=a': /^invalid: filter\[or\]\[0\] must name its fields/,
    'title[$ne]=a': /^unknown: title\[\$ne\] has an operator that 'title' does not take/,
    'title_eq[$ne]=a': /^invalid: title_eq must be a value or a list of values, not an object$/,
    'title[0][$ne]=a': /^invalid: title must be a single value, not an object$/,
    'title_cont=a&title_cont=b': /^ambiguous: title_cont is ambiguous/,
    'q[a]=b': /^invalid: q must be a value/,
    'pages_between=1': /^invalid: pages_between must be two values/,
    'pages_between=1,2,3': /^invalid: pages_between must be two values/,
    'price=1,5': /^ambiguous: price is ambiguous: a comma/,
    'note_present=maybe': /^invalid: note_present must be true or false$/,
    'title=a%00b': /^invalid: title must not contain a NUL character$/,
  }));

test('all problems are reported at once', (t, em) => {
  const issues = books(t, em).issues('pages=x&filter[or][1][format]=clay&titel_cont=a&sort=size&page=0&perPage=-1');
  t.deepEqual(issues.map(({ param }) => param).sort(), [
    'filter[or][1][format]',
    'page',
    'pages',
    'perPage',
    'sort',
    'titel_cont',
  ]);
});

test('meta has the filters and the sort that were applied', async (t, em) => {
  const { meta } = await new BookQuery('title_cont=s&note=&filter[pages][gt]=1&sort=-price&ref=x', { em }).page();
  t.deepEqual(meta.filters, { title_cont: 's', 'filter[pages][gt]': '1' });
  t.deepEqual(meta.sort, ['-price']);
  t.deepEqual(new BookQuery({ id_in: [] }, { em }).safeResolve().meta.filters, { id_in: [] });
});
