import { toCallback } from '../core/declarations/arguments.js';
import { checkOptions, unchecked } from '../core/declarations/options.js';
import { DeclarationError } from '../core/errors.js';
import { JSON_API } from './json-api.js';
import { JSON_SERVER } from './json-server.js';
import type { Protocol } from './protocol.js';
import { SIMPLE_REST } from './simple-rest.js';

const BUILT_IN = { 'simple-rest': SIMPLE_REST, 'json-server': JSON_SERVER, 'json-api': JSON_API };
const FUNCTIONS = ['read', 'page', 'one', 'problem'] as const;
const FACTS = ['name', 'longParams', 'hasNull', 'operators', 'fetchesWithoutRange', 'hasFieldsets', 'links', 'openApi'];

export type ProtocolName = keyof typeof BUILT_IN;

/** Checks the value of the setting `protocol`. */
export function toProtocol(owner: string, given: ProtocolName | Protocol): Protocol {
  if (typeof given === 'string' && Object.hasOwn(BUILT_IN, given)) return BUILT_IN[given];
  if (typeof given !== 'object' || typeof given?.name !== 'string') {
    const names = Object.keys(BUILT_IN).join(', ');
    throw new DeclarationError(owner, `protocol must be one of: ${names}, or an object with a name`);
  }
  checkOptions(owner, 'a protocol', given, unchecked(...FUNCTIONS, ...FACTS));
  for (const part of FUNCTIONS) if (part in given) toCallback(owner, `the protocol's ${part}`, given[part]);
  return given;
}
