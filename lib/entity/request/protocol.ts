import { type Translator, translationOf } from '../../core/params/translation.js';
import type { Params } from '../../core/params/values.js';
import type { ParamKeys, Protocol } from '../../protocols/protocol.js';
import { Rewrite } from '../../protocols/rewrite.js';

export function translatorOf(protocol: Protocol, keys: ParamKeys): Translator & { protocol: Protocol } {
  const { longParams = [], hasNull = false } = protocol;
  const translate: Translator['translate'] = (sent, limits) => {
    const params = new Rewrite(sent);
    protocol.read?.(params, keys, limits);
    return params.done();
  };
  return { protocol, longParams, hasNull, translate };
}

/** The protocol in which a client sent these params. A composed query gets the protocol of the outermost query. */
export const protocolOf = (sent: Params) =>
  (translationOf(sent)?.translator as { protocol?: Protocol } | undefined)?.protocol;

/** Whether a param came inside the JSON of `filter`, so that it is no paging param, whatever its name. */
export const isSentAsFilter = (sent: Params, name: string): boolean =>
  translationOf(sent)?.sentAs.get(name) === `filter[${name}]`;
