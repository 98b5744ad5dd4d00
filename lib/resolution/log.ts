import { inspect } from 'node:util';
import { InvalidParamsError } from '../errors.js';
import { isPlainObject } from '../params/values.js';
import { type RunEvent, runChannel } from './events.js';

export interface LogOptions {
  /** `console.debug` by default. */
  log?: (line: string) => void;
  /** Params whose values are left out: at any depth, in any case, and as part of a name such as `email_cont`. */
  redact?: readonly string[];
}

/**
 * Logs one line for each resolution, until the returned function is called.
 *
 * ```
 * UserQuery (0.21 ms) { name: 'ann', email_cont: '[redacted]' }
 * ```
 */
export function logQueries({ log = console.debug, redact = [] }: LogOptions = {}): () => void {
  const secrets = redact.map((name) => name.toLowerCase());
  const isSecret = (key: string) => secrets.some((secret) => key.toLowerCase().includes(secret));
  const started = new WeakMap<object, number>();

  const start = (event: unknown) => void started.set(event as RunEvent, performance.now());
  const end = (message: unknown) => {
    const event = message as RunEvent;
    const duration = (performance.now() - (started.get(event) ?? performance.now())).toFixed(2);
    const params = inspect(redacted(event.params, isSecret), { breakLength: Infinity, compact: true, depth: 10 });
    log(`${event.query} (${duration} ms) ${params}${event.error ? ` failed: ${summary(event.error)}` : ''}`);
  };

  runChannel.start.subscribe(start);
  runChannel.end.subscribe(end);
  return () => {
    runChannel.start.unsubscribe(start);
    runChannel.end.unsubscribe(end);
  };
}

function redacted(value: unknown, isSecret: (key: string) => boolean): unknown {
  if (Array.isArray(value)) return value.map((item) => redacted(item, isSecret));
  if (isPlainObject(value)) {
    const entries = Object.entries(value);
    return Object.fromEntries(
      entries.map(([key, item]) => [key, isSecret(key) ? '[redacted]' : redacted(item, isSecret)]),
    );
  }
  // An entity would print all its columns.
  return value === Object(value) && !(value instanceof Date) ? `[${value?.constructor?.name}]` : value;
}

/** Without the message, which may quote a redacted value. */
function summary(error: unknown): string {
  if (error instanceof InvalidParamsError)
    return `${error.name} ${inspect(
      error.issues.map(({ param }) => param),
      { breakLength: Infinity, compact: true },
    )}`;
  return error instanceof Error ? error.name : 'error';
}
