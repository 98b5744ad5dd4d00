import type { Translator } from '../../../core/params/translation.js';
import type { ProtocolName } from '../../../core/presentation.js';
import type { ParamKeys } from '../../declarations/settings.js';

/** How the clients of one protocol ask for a list. */
export interface Protocol extends Translator {
  readonly name: ProtocolName;
  /** Other names for operators, beside the common ones. */
  readonly operators: Readonly<Record<string, string>>;
  /** Whether a request that asks for no page gets as many rows as a page may have. */
  readonly fetchesWithoutRange: boolean;
}

/** A protocol translates into the params of one class, which may have renamed them. */
export type ProtocolFor = (keys: ParamKeys) => Protocol;
