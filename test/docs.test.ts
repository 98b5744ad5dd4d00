// Runs and type-checks the examples in README.md and docs/. For one page: ava test/docs.test.ts -m '*query.md*'
//
// - All `ts` blocks of a page are joined into one module, so a later block sees the names of an earlier one and cannot
//   declare them again. Repeated imports are merged. Line numbers in errors are the page's.
// - `statement; // => expression` asserts deep strict equality. The comment may stand on the next line, and runs on
//   over further comment lines while a bracket is open. For `const x = …` and `console.log(…)` it is about the value.
// - `statement; // throws SomeError: part of the message` must throw or reject so.
// - Unless the page declares or imports them, it has `orm` (a playground database of its own), `em` (a fork),
//   `company` (company 1), `Company`, `Department`, `Project`, `User`, and the `ApplicationQuery` that
//   docs/getting-started.md shows.
// - A block after `<!-- runs in test/some-file.test.ts -->` is left to that file.
import { existsSync, globSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { root, scratchFolder, typeErrors } from './support/compiler.js';
import { codeOf, delegatesOf, toModule } from './support/doc-examples.js';
import { closePages } from './support/doc-runtime.js';

const folder = scratchFolder('docs');
test.after.always(() => rmSync(folder, { recursive: true }));
test.afterEach.always(closePages);

const read = (page) => readFileSync(join(root, page), 'utf8');
const [baseClass] = /^class ApplicationQuery.*?^}/ms.exec(read('docs/getting-started.md'));
const moduleName = (page) => `${page.replaceAll('/', '-')}.ts`;

function save(page, markdown) {
  const file = join(folder, moduleName(page));
  writeFileSync(file, toModule(markdown, { page: join(root, page), folder, root, baseClass }));
  return file;
}

const runPage = (page, markdown) => import(pathToFileURL(save(page, markdown)).href);

const pages = globSync(['README.md', 'docs/**/*.md'], { cwd: root })
  .sort()
  .map((page) => [page, read(page)]);
const withExamples = pages.filter(([, markdown]) => codeOf(markdown).trim());

let compiled: Promise<string[]> | undefined;
function compileAll() {
  compiled ??= typeErrors(
    withExamples.map(([page, markdown]) => save(page, markdown)),
    folder,
  );
  return compiled;
}

for (const [page, markdown] of withExamples) {
  test.serial(`${page}: the examples run`, (t) => t.notThrowsAsync(runPage(page, markdown)));

  test.serial(`${page}: the examples compile`, async (t) => {
    const others = withExamples
      .map(([other]) => `/${moduleName(other)}(`)
      .filter((name) => name !== `/${moduleName(page)}(`);
    const errors = (await compileAll()).filter((error) => !others.some((name) => error.includes(name)));
    t.deepEqual(errors, []);
  });
}

test.serial('each file that a block is left to exists', (t) => {
  const missing = pages
    .flatMap(([, markdown]) => delegatesOf(markdown))
    .filter((file) => !existsSync(join(root, file)));
  t.deepEqual(missing, []);
});

const withoutCode = (markdown) => markdown.replace(/^```.*?^```/gms, '');

/** As GitHub makes them from the headings. */
const anchorsOf = (markdown) =>
  [...withoutCode(markdown).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

function exists(link) {
  const [file, anchor] = link.split('#');
  return existsSync(join(root, file)) && (!anchor || anchorsOf(read(file)).includes(anchor));
}

/** The targets of a page's links within the project, as paths from the root. */
const linksOf = (page) =>
  [...withoutCode(read(page)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) =>
    link.startsWith('#') ? page + link : join(dirname(page), link),
  );

test.serial('each link leads to a file and a heading that exist', (t) => {
  const broken = globSync(['*.md', 'docs/**/*.md'], { cwd: root }).flatMap((page) =>
    linksOf(page).flatMap((link) => (exists(link) ? [] : [`${page}: ${link}`])),
  );
  t.deepEqual(broken, []);
});

test.serial('each page that the source names exists', (t) => {
  const broken = globSync('lib/**/*.ts', { cwd: root }).flatMap((file) =>
    (read(file).match(/docs\/[\w/-]+\.md(#[\w-]+)?/g) ?? []).flatMap((link) =>
      exists(link) ? [] : [`${file}: ${link}`],
    ),
  );
  t.deepEqual(broken, []);
});

test.serial('the README or the index of the reference lists each page', (t) => {
  const listed = ['README.md', ...linksOf('README.md'), ...linksOf('docs/reference/README.md')];
  t.deepEqual(
    pages.map(([page]) => page).filter((page) => !listed.includes(page)),
    [],
  );
});

test.serial('the pages outside the reference have fewer than 20,000 words, code included', (t) => {
  const manual = pages.filter(([page]) => !page.startsWith('docs/reference/'));
  const words = manual.flatMap(([, markdown]) => markdown.match(/\S+/g)).length;
  t.true(words < 20_000, `They have ${words}. Move details to docs/reference.`);
});

const pageOf = (...blocks) => `# Title\n\n${blocks.map((code) => `\`\`\`ts\n${code}\n\`\`\``).join('\n\nText.\n\n')}`;

test.serial('the runner takes each form of example', async (t) => {
  const markdown = pageOf(
    `import { Query } from 'siftscope';\nconst url = 'http://a/(b'; // => 'http://a/(b'`,
    `import { param, Query } from 'siftscope';\nconst company = [1, 2]\n  .map((n) => {\n    return n * 2;\n  });\n// => [\n//   2,\n//   4,\n// ]`,
    `await em.count(User); // => 3000\nclass Bad extends Query {\n  static {\n    this.queryBy(param.date('a'));\n  }\n}\n// throws DeclarationError: one function`,
    `Promise.reject(new TypeError('no')); // throws TypeError: no\nexport const reached = company;`,
  );
  const skipped = '\n\n<!-- runs in test/docs.test.ts -->\n```ts\nthrow new Error();\n```';
  t.deepEqual((await runPage('forms', markdown + skipped)).reached, [2, 4]);
});

test.serial('the runner fails an example that is wrong, on its line', async (t) => {
  const wrong = [
    "1; // => '1'",
    '[1];\n// => [\n//   2]',
    '1; // throws Error: x',
    'null.a; // throws TypeError: other',
  ];
  for (const [position, code] of wrong.entries()) {
    const error = await t.throwsAsync(runPage(`wrong-${position}`, pageOf(code)), { code: 'ERR_ASSERTION' });
    if (position === 0) t.regex(error.stack, /wrong-0\.ts:4:/);
  }
});
