// Turns a Markdown page into a module, line for line, so that an error's line number is the page's.
// test/docs.test.ts describes the convention.
import { dirname, relative, resolve } from 'node:path';

const ENTITIES = ['Company', 'Department', 'Project', 'User'];
const STRING = /'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`(?:[^`\\]|\\.)*`/.source;
const STRING_OR_COMMENT = new RegExp(`${STRING}|(?<![\\\\:])//.*|/\\*[^]*?\\*/`, 'g');
const IMPORT = /^import\s+(type\s+)?(?:([^'";]*?)\s*from\s*)?(['"])(.*?)\3;?/gm;
const DECLARATION = /^(?:export )?(?:abstract |async )?(?:const|let|class|function) +(\{[^=]*\}|\[[^=]*\]|[\w$]+)/gm;
const MARKER = /^\/\/ (?:=>(?: |$)(?<value>.*)|throws (?<name>\w*(?:Error|Exception))(?:: (?<part>.*))?$)/;

/** The files that a page's blocks are left to. */
export const delegatesOf = (markdown) => [...markdown.matchAll(/<!-- runs in (\S+) -->/g)].map(([, file]) => file);

/** The page with everything but the code of its examples blanked. */
export function codeOf(markdown) {
  let fence: { ticks: string; indent: number; runs: boolean } | undefined;
  let previous = '';
  const lines = markdown.split('\n').map((line) => {
    if (fence && line.trim() !== fence.ticks) return fence.runs ? line.slice(fence.indent) : '';
    const [, indent, ticks, language] = /^( *)(`{3,})(\w*)/.exec(line) ?? [];
    const runs = ['ts', 'typescript'].includes(language) && delegatesOf(previous).length === 0;
    fence = ticks && !fence ? { ticks, indent: indent.length, runs } : undefined;
    if (line.trim()) previous = line;
    return '';
  });
  return lines.join('\n');
}

/** The source of the module for the page at `page`, to be saved in `folder`. `baseClass` declares `ApplicationQuery`. */
export function toModule(markdown, { page, folder, root, baseClass }) {
  const from = (path) => relative(folder, resolve(root, path));
  const taken = new Set();
  const code = mergeImports(codeOf(markdown), taken, (path) => from(resolve(dirname(page), path)));
  for (const [, names] of masked(code).matchAll(DECLARATION)) {
    for (const name of names.match(/[\w$]+(?![\w$]|\s*:)/g) ?? []) taken.add(name);
  }
  const supplied = {
    ...Object.fromEntries(
      ENTITIES.map((name) => [name, `import { ${name} } from '${from('playground/entities.js')}';`]),
    ),
    orm: 'const orm = $page.orm;',
    em: 'const em = $page.em;',
    company: 'const company = $page.company;',
    ...(code.includes('ApplicationQuery') && {
      EntityQuery: `import { EntityQuery } from 'siftscope/mikro-orm';`,
      ApplicationQuery: baseClass.replaceAll('\n', ' '),
    }),
  };
  const prelude = [
    `import { $same, $throws, openPage as $open } from '${from('test/support/doc-runtime.js')}';`,
    'const $page = await $open();',
    ...Object.entries(supplied).flatMap(([name, source]) => (taken.has(name) ? [] : [source])),
  ];
  return `${prelude.join(' ')}${withAssertions(code)}\n`;
}

/** Of the same length as `code`, without the comments and the contents of strings, which would confuse a search. */
function masked(code) {
  return code.replace(STRING_OR_COMMENT, (text) => text.replace(/[^\n]/g, text.startsWith('/') ? ' ' : '_'));
}

function isBalanced(code) {
  const count = (pattern) => code.match(pattern)?.length ?? 0;
  return count(/[([{]/g) === count(/[)\]}]/g);
}

function mergeImports(code, taken, relocate) {
  const seen = new Set();
  return code.replace(IMPORT, (statement, type = '', clause = '', _quote, path) => {
    const isNew = (binding) => {
      const name = binding.split(/\s+/).at(-1);
      taken.add(name);
      return name !== '' && !seen.has(`${name} ${path}`) && seen.add(`${name} ${path}`);
    };
    const newOnes = (list = '') =>
      list
        .split(',')
        .map((binding) => binding.trim())
        .filter(isNew);
    const [whole, named] = clause.split(/[{}]/).slice(0, 2).map(newOnes);
    const bindings = [...whole, ...(named?.length ? [`{ ${named.join(', ')} }`] : [])].join(', ');
    const source = `'${path.startsWith('.') ? relocate(path) : path}'`;
    const merged = bindings ? `import ${type}${bindings} from ${source};` : clause ? '' : `import ${source};`;
    return merged + statement.replace(/[^\n]/g, '');
  });
}

function withAssertions(code) {
  const mask = masked(code);
  const comments = [...code.matchAll(STRING_OR_COMMENT)].filter(([text]) => text.startsWith('//'));
  let result = code;
  // Backwards, so that an edit moves nothing that is still to be edited.
  for (const [position, comment] of [...comments.entries()].reverse()) {
    const marker = MARKER.exec(comment[0])?.groups;
    if (!marker) continue;
    const end = mask.slice(0, comment.index).replace(/;?\s*$/, '').length;
    const start = startOfStatement(mask, end);
    const statement = code.slice(start, end);
    const following = comments.slice(position + 1).map(([text]) => text.slice(2));
    const assertion = marker.name
      ? asThrowing(statement, marker)
      : asEqual(statement, wholeExpression(marker.value, following));
    result = `${result.slice(0, start)}${assertion};${result.slice(end)}`;
  }
  return result;
}

/** The nearest start of a line that follows a finished statement, and from which the brackets balance. */
function startOfStatement(mask, end) {
  for (let at = mask.lastIndexOf('\n', end - 1); at > 0; at = mask.lastIndexOf('\n', at - 1)) {
    const text = mask.slice(at, end);
    if (/(^|[;{}])$/.test(mask.slice(0, at).trimEnd()) && isBalanced(text)) return at + text.search(/\S/);
  }
  throw new Error(`No statement ends on line ${mask.slice(0, end).split('\n').length}`);
}

function wholeExpression(first, following) {
  let expression = first;
  for (const line of following) {
    if (isBalanced(masked(expression)) && /[^+\s]\s*$/.test(expression)) break;
    expression += `\n${line}`;
  }
  // On one line, to keep the line numbers.
  return expression
    .replace(STRING_OR_COMMENT, (text) => (text.startsWith('/') ? '' : text.replace(/\n ?/g, '\\n')))
    .replaceAll('\n', ' ');
}

function asEqual(statement, expected) {
  const [, declaration = '', actual] = /^((?:const|let) [^=]*= *)?(.*)$/s.exec(statement);
  const logged = /^console\.log\((.*)\)$/s.exec(actual)?.[1];
  return `${declaration}$same(${logged ?? actual}, ${expected})`;
}

function asThrowing(statement, { name, part = '' }) {
  const body = /^(const|let|class|for|if)\b/.test(statement) ? `{ ${statement} }` : `(${statement})`;
  return `await $throws(async () => ${body}, '${name}', ${JSON.stringify(part)})`;
}
