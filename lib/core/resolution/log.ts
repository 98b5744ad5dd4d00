import { inspect } from 'node:util';
import { InvalidParamsError } from '../errors.js';
import { isPlainObject } from '../params/values.js';
import { type RunEvent, runChannel } from './events.js';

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
 * Logs one line for each resolution, until the returned function is called.
 *
 * ```
 * UserQuery (0.21 ms) { name: 'ann', email_cont: '[redacted]' }
 * ```
 */
export function logQueries({ log = console.debug, redact = [] }: LogOptions = {}): () => void {
  const secrets = redact.map(lettersOf);
  const isSecret = (path: string) => secrets.some((secret) => lettersOf(path).includes(secret));
  const started = new WeakMap<object, number>();

  const start = (event: unknown) => void started.set(event as RunEvent, performance.now());
  const end = (message: unknown) => {
    const event = message as RunEvent;
    const duration = (performance.now() - (started.get(event) ?? performance.now())).toFixed(2);
    const params = inspect(redacted(event.params, '', isSecret), ONE_LINE);
    log(`${event.query} (${duration} ms) ${params}${event.error ? ` failed: ${summary(event.error, isSecret)}` : ''}`);
  };

  runChannel.start.subscribe(start);
  runChannel.end.subscribe(end);
  return () => {
    runChannel.start.unsubscribe(start);
    runChannel.end.unsubscribe(end);
  };
}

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

/** Without the message, which may quote a redacted value, and without the keys inside a redacted param. */
function summary(error: unknown, isSecret: IsSecret): string {
  if (!(error instanceof InvalidParamsError)) return error instanceof Error ? error.name : 'error';
  const names = error.issues.map(({ param }) => (isSecret(param) ? param.split('[')[0] : param));
  return `${error.name} ${inspect(names, ONE_LINE)}`;
}
