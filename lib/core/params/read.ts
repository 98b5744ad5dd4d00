import type { IssueCode, ParamIssue } from '../errors.js';
import { remembered } from '../memo.js';
import { trimEnds } from './casts.js';
import { inputEntriesOf, isLongerThan, WHOLE_INPUT } from './input.js';
import { segmentsOf } from './keys.js';
import { issue, refuse } from './refusal.js';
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
  /** Whether a param without `=` in a query string is `null`, and not empty text. */
  hasNull?: boolean;
  /** Whether each text loses the white space and the invisible marks at its ends. */
  trim?: boolean;
}

const PROBLEMS = new WeakMap<Params, readonly ParamIssue[]>();

/**
 * Turns any form of input into one frozen tree. Input that exceeds a limit throws at once. Lesser problems are kept for
 * `problemsOf`, so that they are reported together with the problems of the casts.
 */
export function readParams(input: ParamsInput, settings: ReadSettings): Params {
  const tree = new Tree(settings.limits, settings.longParams, settings.trim);
  for (const [key, value] of inputEntriesOf(input, settings.limits.queryString, settings.hasNull)) tree.add(key, value);
  return tree.toParams();
}

export const problemsOf = (params: Params): readonly ParamIssue[] => PROBLEMS.get(params) ?? [];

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
  readonly #issues = new Map<string, ParamIssue>();
  #size = 0;

  constructor(
    private readonly limits: Limits,
    private readonly longParams: readonly string[],
    private readonly trims = false,
  ) {}

  add(key: string, value: unknown, parent = this.#root): void {
    if (isLongerThan(key, this.limits.value)) {
      const name = parent.name || key.slice(0, 80).split('[')[0] || WHOLE_INPUT;
      refuse(name, 'limit', `has a name longer than ${this.limits.value} bytes`);
    }
    const path = this.#pathOf(this.#withoutNul(key), parent);
    if (value === undefined || path.includes('__proto__')) {
      this.#count();
      return;
    }
    const appends = path.at(-1) === '' && (path.length > 1 || parent !== this.#root);
    let branch = parent;
    for (const segment of appends ? path.slice(0, -1) : path) {
      if (segment === '' && branch !== this.#root) {
        this.#report(branch.name, 'ambiguous', 'is ambiguous: number the items, as in [0] and [1]');
      }
      branch.children ??= new Map();
      branch = remembered(branch.children, segment, () => this.#branchUnder(branch, segment));
    }
    if (appends) branch.isList = true;
    // Parsers that leave brackets alone gather the values of `a[]` in an array.
    if (appends && !Array.isArray(value)) this.#append(branch, value);
    else this.#fill(branch, value);
  }

  toParams(): Params {
    const params = this.#objectOf(this.#root);
    if (this.#issues.size > 0) PROBLEMS.set(params, [...this.#issues.values()]);
    return params;
  }

  /** A query parser that stops expanding at some depth leaves the rest in a name such as `[0][name]`. */
  #pathOf(key: string, parent: Branch): string[] {
    const segments = segmentsOf(key);
    return segments.length > 1 && segments[0] === '' && parent !== this.#root ? segments.slice(1) : segments;
  }

  #branchUnder(parent: Branch, key: string): Branch {
    if (parent.depth >= this.limits.depth) {
      refuse(parent.name, 'limit', `must not be nested more than ${this.limits.depth} levels deep`);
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
    branch.items.push(typeof item === 'string' ? this.#checkedText(branch.name, item) : item);
  }

  #checkedText(name: string, text: string): string {
    const bytes = this.longParams.includes(name) ? this.limits.queryString : this.limits.value;
    if (isLongerThan(text, bytes)) refuse(name, 'limit', `must not be longer than ${bytes} bytes`);
    return this.#withoutNul(this.trims ? trimEnds(text) : text, name);
  }

  /** Replaces each NUL. The request will be refused, but defaults and sifters see the params before the refusal. */
  #withoutNul(text: string, name?: string): string {
    if (!text.includes('\0')) return text;
    const replaced = text.replaceAll('\0', '\uFFFD');
    this.#report(name ?? replaced, 'invalid', 'must not contain a NUL character');
    return replaced;
  }

  #report(name: string, code: IssueCode, problem: string): void {
    if (!this.#issues.has(name)) this.#issues.set(name, issue(name, code, problem));
  }

  #checkListLength({ name }: Branch, length: number): void {
    if (length > this.limits.list) refuse(name, 'limit', `must not have more than ${this.limits.list} values`);
  }

  #count(): void {
    this.#size += 1;
    if (this.#size > this.limits.params) {
      refuse(WHOLE_INPUT, 'limit', `must not have more than ${this.limits.params} values in all`);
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
      this.#report(branch.name, 'ambiguous', 'is ambiguous: it is given both as a value and with keys');
    }
    return object;
  }
}
