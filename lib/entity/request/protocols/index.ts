import { translationOf } from '../../../core/params/translation.js';
import type { Params } from '../../../core/params/values.js';
import type { ProtocolName } from '../../../core/presentation.js';
import { jsonApi } from './json-api.js';
import { jsonServer } from './json-server.js';
import type { Protocol, ProtocolFor } from './protocol.js';
import { simpleRest } from './simple-rest.js';

export const PROTOCOLS: Readonly<Record<ProtocolName, ProtocolFor>> = {
  'simple-rest': simpleRest,
  'json-server': jsonServer,
  'json-api': jsonApi,
};

/** The protocol in which a client sent these params. For a composed query that is its host's. */
export const protocolOf = (sent: Params) => translationOf(sent)?.translator as Protocol | undefined;

/** Whether a param came inside the JSON of `filter`, so that it is no paging param, whatever its name. */
export const isSentAsFilter = (sent: Params, name: string): boolean =>
  translationOf(sent)?.sentAs.get(name) === `filter[${name}]`;
