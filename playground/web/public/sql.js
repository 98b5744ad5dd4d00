// The SQL in colour. On SQLite, ignoring accents takes thousands of characters, so those parts are folded.
import { counted, element } from './elements.js';

const TOKEN = /('(?:[^']|'')*'|`[^`]*`|\b(?:order by|left join|[a-z]+)\b|[()])/;
const CLAUSES = ['from', 'left join', 'where', 'order by', 'limit'];
const LONGEST_UNFOLDED = 100;

export const sqlNodes = (sql) => nodesOf(sql.split(TOKEN).filter(Boolean));

function nodesOf(tokens) {
  const nodes = [];
  for (let at = 0; at < tokens.length; at += 1) {
    const mayFold = tokens[at] === 'replace' || tokens[at] === 'case';
    const part = mayFold ? tokens.slice(at, endOfBrackets(tokens, at)) : [];
    if (part.join('').length > LONGEST_UNFOLDED && !part.includes('where')) {
      nodes.push(...foldOf(part));
      at += part.length - 1;
    } else nodes.push(coloured(tokens[at]));
  }
  return nodes;
}

/** `case` and `end` count as brackets. */
function endOfBrackets(tokens, start) {
  let depth = 0;
  for (let at = start; at < tokens.length; at += 1) {
    if (['(', 'case'].includes(tokens[at])) depth += 1;
    if ([')', 'end'].includes(tokens[at]) && --depth === 0) return at + 1;
  }
  return tokens.length;
}

/** The button names the part's first column, and its LIKE pattern if it has one. */
function foldOf(tokens) {
  const text = tokens.join('');
  const gist = [/`\w+`\.`\w+`/.exec(text), /like '(?:[^']|'')*'/.exec(text)].filter(Boolean).join(' ');
  const title = `Unfold ${counted.format(text.length)} characters`;
  const whole = element('span', { hidden: true, tabIndex: -1 }, ...tokens.map(coloured));
  const button = element('button', { type: 'button', className: 'fold', title, ariaLabel: `${gist}: ${title}` });
  // The style sheet shows the gist, so that the text of the block is the statement and nothing else.
  button.dataset.gist = gist;
  button.addEventListener('click', () => {
    whole.hidden = false;
    whole.focus({ preventScroll: true });
    button.remove();
  });
  return [button, whole];
}

function coloured(text) {
  if (!/^['a-z]/.test(text)) return text;
  const className = text.startsWith(`'`) ? 'literal' : CLAUSES.includes(text) ? 'keyword clause' : 'keyword';
  return element('span', { className }, text);
}
