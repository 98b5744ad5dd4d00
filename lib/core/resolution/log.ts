import { inspect } from 'node:util';
import { InvalidParamsError } from '../errors.js';
import { isPlainObject, type Params } from '../params/values.js';
import { type CallEvent, callChannel, type RunEvent, runChannel } from './events.js';

export interface LogOptions {
  /** `console.debug` by default. */
  log?: (line: string) => void;
  /**
   * Params whose values are left out: at any depth, in any case, and as part of a name such as `email_cont`. A name may
   * be a path, such as `card[number]`.
   */
  redact?: readonly string[];
}

type IsSecret = (path: string) => boolean;

const ONE_LINE = { breakLength: Infinity, compact: true, depth: 10 };

/**
 * Logs one line for each resolution, until the returned function is called. For a method that runs statements, the line
 * is written when the whole call has ended.
 *
 * ```ts
 * const stop = logQueries({ redact: ['email'] });
 * // UserQuery (0.21 ms) { name: 'ann', email_cont: '[redacted]' }
 * // UserQuery (8.40 ms) { name: 'ann' } page: 2 statements, 21 rows
 * ```
 */
export function logQueries({ log = console.debug, redact = [] }: LogOptions = {}): () => void {
  const secrets = redact.map(lettersOf);
  const isSecret = (path: string) => secrets.some((secret) => lettersOf(path).includes(secret));
  const started = new WeakMap<object, number>();
  const paramsOfCalls = new WeakMap<CallEvent, Params>();

  const write = ({ query, error }: RunEvent | CallEvent, duration: number, params: Params, work = '') => {
    const shown = inspect(redacted(params, '', isSecret), ONE_LINE);
    log(`${query} (${duration.toFixed(2)} ms) ${shown}${work}${error ? ` failed: ${summary(error, isSecret)}` : ''}`);
  };
  const start = (event: unknown) => void started.set(event as RunEvent, performance.now());
  const end = (message: unknown) => {
    const event = message as RunEvent;
    if (event.call) paramsOfCalls.set(event.call, event.params);
    else write(event, performance.now() - (started.get(event) ?? performance.now()), event.params);
  };
  const endOfCall = (message: unknown) => {
    const call = message as CallEvent;
    const work = ` ${call.method}: ${counted(call.statements, 'statement')}, ${counted(call.rows, 'row')}`;
    write(call, call.duration ?? 0, paramsOfCalls.get(call) ?? {}, work);
  };

  runChannel.start.subscribe(start);
  runChannel.end.subscribe(end);
  callChannel.asyncEnd.subscribe(endOfCall);
  return () => {
    runChannel.start.unsubscribe(start);
    runChannel.end.unsubscribe(end);
    callChannel.asyncEnd.unsubscribe(endOfCall);
  };
}

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** One param has many spellings: `card[number]`, `card.number`, `card[0][number]`, `card_number`. */
function lettersOf(path: string): string {
  return path.toLowerCase().replace(/\[\d*\]|[^\p{L}\p{N}]/gu, '');
}

function redacted(value: unknown, path: string, isSecret: IsSecret): unknown {
  if (Array.isArray(value)) return value.map((item) => redacted(item, path, isSecret));
  if (isPlainObject(value)) {
    const entries = Object.entries(value).map(([key, item]) => {
      const inner = path ? `${path}[${key}]` : key;
      return [key, isSecret(inner) ? '[redacted]' : redacted(item, inner, isSecret)];
    });
    return Object.fromEntries(entries);
  }
  // An entity would print all its columns.
  return value === Object(value) && !(value instanceof Date) ? `[${value?.constructor?.name}]` : value;
}

/**
 * Describes an error without its message, which may quote a redacted value. Names inside a redacted param are cut off.
 */
function summary(error: unknown, isSecret: IsSecret): string {
  if (!(error instanceof InvalidParamsError)) return error instanceof Error ? error.name : 'error';
  const names = error.issues.map(({ param }) => (isSecret(param) ? param.split('[')[0] : param));
  return `${error.name} ${inspect(names, ONE_LINE)}`;
}
