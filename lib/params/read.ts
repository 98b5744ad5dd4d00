import type { ParamIssue } from '../errors.js';
import { issue, refuse, refuseAll } from './refusal.js';
import { isIndex, isPlainObject, type Params } from './values.js';

/** An object, a query string, a request's URL as text, `URLSearchParams`, `URL` or `FormData`. */
export type ParamsInput = object | string | null | undefined;

export interface Limits {
  /** Bytes in a query string. */
  queryString: number;
  /** Values in all. */
  params: number;
  /** Values in one list. */
  list: number;
  /** Levels of brackets. */
  depth: number;
  /** Bytes in one value or name. */
  value: number;
  /** Conditions that one request may put together. */
  conditions: number;
}

export interface ReadSettings {
  limits: Limits;
  /** Params that may be as long as a whole query string. */
  longParams: readonly string[];
}

const WHOLE_INPUT = 'params';
const BRACKETED = /^([^[\]]*)((?:\[[^[\]]*\])+)$/;

/** Turns any input form into one frozen tree, and stops at the first limit that the input passes. */
export function readParams(input: ParamsInput, settings: ReadSettings): Params {
  const tree = new Tree(settings);
  for (const [key, value] of entriesOf(input, settings.limits)) tree.add(String(key), value);
  return tree.toParams();
}

function entriesOf(input: ParamsInput, limits: Limits): Iterable<[unknown, unknown]> {
  if (input === undefined || input === null) return [];
  if (input instanceof URL) return entriesOf(input.search, limits);
  if (typeof input === 'string') {
    if (isLongerThan(input, limits.queryString)) {
      refuse(WHOLE_INPUT, 'limit', `must not be longer than ${limits.queryString} bytes`);
    }
    return new URLSearchParams(/^(\/|https?:\/\/)/.test(input) ? (/^[^?#]*(\?[^#]*)/.exec(input)?.[1] ?? '') : input);
  }
  if (typeof input !== 'object' || Array.isArray(input)) {
    return refuse(WHOLE_INPUT, 'invalid', 'must be an object or a query string');
  }
  const isPairs = input instanceof URLSearchParams || input instanceof Map || input.constructor?.name === 'FormData';
  return isPairs && Symbol.iterator in input ? (input as Iterable<[unknown, unknown]>) : Object.entries(input);
}

function isLongerThan(text: string, bytes: number): boolean {
  return text.length > bytes || (text.length * 3 > bytes && Buffer.byteLength(text) > bytes);
}

/** All that was sent under one name. A name may come many times and in several spellings. */
class Branch {
  readonly items: unknown[] = [];
  children: Map<string, Branch> | undefined;
  isList = false;

  constructor(
    readonly name: string,
    readonly depth: number,
  ) {}
}

class Tree {
  readonly #root = new Branch('', -1);
  readonly #issues: ParamIssue[] = [];
  readonly #limits: Limits;
  readonly #longParams: readonly string[];
  #size = 0;

  constructor({ limits, longParams }: ReadSettings) {
    this.#limits = limits;
    this.#longParams = longParams;
  }

  add(key: string, value: unknown, parent = this.#root): void {
    if (isLongerThan(key, this.#limits.value)) {
      const name = parent.name || key.slice(0, 80).split('[')[0] || WHOLE_INPUT;
      refuse(name, 'limit', `has a name longer than ${this.#limits.value} bytes`);
    }
    if (key.includes('\0')) this.#issues.push(issue(key, 'invalid', 'must not contain a NUL character'));
    const path = this.#pathOf(key, parent);
    if (value === undefined || path.includes('__proto__')) {
      this.#count();
      return;
    }
    let branch = parent;
    for (const [position, segment] of path.entries()) {
      if (segment !== '' || branch === this.#root) branch = this.#child(branch, segment);
      else if (position === path.length - 1) branch.isList = true;
      else this.#issues.push(issue(key, 'ambiguous', 'is ambiguous: number the items, as in [0] and [1]'));
    }
    this.#fill(branch, value);
  }

  toParams(): Params {
    const params = this.#objectOf(this.#root);
    refuseAll(this.#issues);
    return params;
  }

  /** A parser that stops expanding at some depth leaves the rest in a key such as `[0][name]`. */
  #pathOf(key: string, parent: Branch): string[] {
    const [, head = key, brackets] = (key.endsWith(']') && BRACKETED.exec(key)) || [];
    if (brackets === undefined) return [key];
    const segments = brackets.slice(1, -1).split('][');
    return head === '' && parent !== this.#root ? segments : [head, ...segments];
  }

  #child(parent: Branch, key: string): Branch {
    parent.children ??= new Map();
    const child = parent.children.get(key) ?? this.#branchUnder(parent, key);
    parent.children.set(key, child);
    return child;
  }

  #branchUnder(parent: Branch, key: string): Branch {
    if (parent.depth >= this.#limits.depth) {
      refuse(parent.name, 'limit', `must not be nested more than ${this.#limits.depth} levels deep`);
    }
    return new Branch(parent === this.#root ? key : `${parent.name}[${key}]`, parent.depth + 1);
  }

  #fill(branch: Branch, value: unknown): void {
    if (Array.isArray(value)) {
      branch.isList = true;
      this.#checkListLength(branch, value.length);
      if (value.length === 0) this.#count();
      for (const item of value) this.#append(branch, item);
    } else if (isPlainObject(value)) {
      branch.children ??= new Map();
      const keys = Object.keys(value);
      if (keys.length === 0) this.#count();
      for (const key of keys) this.add(key, value[key], branch);
    } else {
      this.#append(branch, value);
    }
  }

  #append(branch: Branch, item: unknown): void {
    this.#checkListLength(branch, branch.items.length + 1);
    if (Array.isArray(item) || isPlainObject(item)) {
      const nested = this.#branchUnder(branch, String(branch.items.length));
      branch.items.push(nested);
      this.#fill(nested, item);
      return;
    }
    this.#count();
    if (typeof item === 'string') this.#checkText(branch.name, item);
    branch.items.push(item);
  }

  #checkText(name: string, text: string): void {
    const bytes = this.#longParams.includes(name) ? this.#limits.queryString : this.#limits.value;
    if (isLongerThan(text, bytes)) refuse(name, 'limit', `must not be longer than ${bytes} bytes`);
    if (text.includes('\0')) this.#issues.push(issue(name, 'invalid', 'must not contain a NUL character'));
  }

  #checkListLength({ name }: Branch, length: number): void {
    if (length > this.#limits.list) refuse(name, 'limit', `must not have more than ${this.#limits.list} values`);
  }

  #count(): void {
    this.#size += 1;
    if (this.#size > this.#limits.params) {
      refuse(WHOLE_INPUT, 'limit', `must not have more than ${this.#limits.params} values in all`);
    }
  }

  #objectOf({ children }: Branch): Params {
    const object: Record<string, unknown> = {};
    for (const [key, child] of children ?? []) object[key] = this.#valueOf(child);
    return Object.freeze(object);
  }

  #valueOf(branch: Branch): unknown {
    const items = branch.items.map((item) => (item instanceof Branch ? this.#valueOf(item) : item));
    if (!branch.children) return branch.isList || items.length > 1 ? Object.freeze(items) : items[0];

    const object = this.#objectOf(branch);
    const keys = Object.keys(object);
    if (keys.length > 0 && keys.every(isIndex)) {
      this.#checkListLength(branch, items.length + keys.length);
      // Indexes with gaps may be ids, as in `rating[7]=5`, so those stay an object.
      const isList = items.length > 0 || keys.at(-1) === String(keys.length - 1);
      if (isList) return Object.freeze([...items, ...Object.values(object)]);
    } else if (items.some((item) => item !== '')) {
      this.#issues.push(issue(branch.name, 'ambiguous', 'is ambiguous: it is given both as a value and with keys'));
    }
    return object;
  }
}
