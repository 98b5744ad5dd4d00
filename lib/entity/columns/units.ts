// The database adds up stored values, but a sum and an average are wanted in the units of the entity. A custom type
// does not say how the two units relate, so a few samples are converted to find out.

import type { EntityProperty, Platform, Type } from '@mikro-orm/sql';
import attempt from 'lodash/attempt.js';
import { remembered } from '../../core/memo.js';
import { isNumeric, kindOf } from './column-types.js';
import { converterOf } from './custom-types.js';

/** The entity's number is `stored * times / over + plus`. Cents have an `over` of 100. */
export interface Scale {
  readonly times: number;
  readonly over: number;
  readonly plus: number;
}

type Units =
  | ({ readonly are: 'scaled' } & Scale)
  /** Such as `Money`. Only the custom type can make such an object, and it may insist on a whole number. */
  | { readonly are: 'objects'; readonly isWhole: boolean }
  /** Numbers that are not in proportion to the stored numbers, such as their squares. */
  | { readonly are: 'uneven' }
  /** Such as text, or dates and labels that are stored as numbers. */
  | { readonly are: 'no numbers' };

export const UNSCALED: Scale = { times: 1, over: 1, plus: 0 };

const SAMPLES = [1, 2, 3, 5, 10, 100, 1000, 30_000];
const KNOWN = new WeakMap<object, Units>();

export function unitsOf(prop: EntityProperty): Units {
  if (!isNumeric(kindOf(prop))) return { are: 'no numbers' };
  const custom = converterOf(prop);
  return custom ? remembered(KNOWN, custom, () => sampled(custom)) : { are: 'scaled', ...UNSCALED };
}

function sampled(custom: Type<unknown, unknown>): Units {
  const values = SAMPLES.map((stored) => converted(custom, stored));
  const points = SAMPLES.flatMap((stored, at) => {
    const value = numberOf(values[at]);
    return Number.isFinite(value) ? [{ stored, value }] : [];
  });
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last || first === last) {
    const areObjects = values.some((value) => typeof value === 'object' && !(value instanceof Date));
    return areObjects ? { are: 'objects', isWhole: converted(custom, 1.5) === undefined } : { are: 'no numbers' };
  }

  const slope = (last.value - first.value) / (last.stored - first.stored);
  const plus = first.value - slope * first.stored;
  const isNear = (one: number, other: number) => Math.abs(one - other) <= 1e-9 * Math.abs(other || slope);
  if (slope === 0 || !points.every(({ stored, value }) => isNear(stored * slope + plus, value))) {
    return { are: 'uneven' };
  }
  // Dividing by 100 rounds correctly, while multiplying by 0.01 may not.
  const over = isNear(Math.round(1 / slope), 1 / slope) ? Math.round(1 / slope) : 1;
  const tidy = (number: number) => Number(number.toPrecision(13));
  return { are: 'scaled', times: tidy(slope * over), over, plus: isNear(plus, 0) ? 0 : tidy(plus) };
}

/** Drivers give some numbers as text, and a type may expect either form. Undefined if the type takes neither. */
function converted(custom: Type<unknown, unknown>, stored: number): unknown {
  for (const form of [stored, String(stored)]) {
    try {
      return custom.convertToJSValue(form, custom.platform as Platform) ?? undefined;
    } catch {
      // The type refuses this form, or this value.
    }
  }
  return undefined;
}

/** Numerals, bigints and the objects of a decimal library count as numbers. */
function numberOf(value: unknown): number {
  if (value instanceof Date || Array.isArray(value) || typeof value === 'boolean' || value === '') return Number.NaN;
  const number = attempt(Number, value);
  return typeof number === 'number' ? number : Number.NaN;
}
