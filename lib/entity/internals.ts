import type { Builder } from '../builder/orm-internals.js';
import { DeclarationError, isRejection } from '../core/errors.js';
import type { ResolveArguments } from '../core/params/layers.js';
import type { Query } from '../core/query.js';
import type { CallOptions, Internals, RowOptions } from '../protocols/internals.js';
import type { Protocol } from '../protocols/protocol.js';
import type { Shape } from '../protocols/shape.js';
import { advise } from './advice/indexes.js';
import type { Method } from './call.js';
import { FOR_RESPONSE } from './call-options.js';
import { valueTypeOf } from './columns/custom-types.js';
import type { Offering } from './declarations/offering.js';
import { exposureOf } from './describe/exposure.js';
import { describeItems } from './describe/item-schema.js';
import { describeFieldTests } from './describe/params.js';
import { findOne } from './methods/find-one.js';
import { TABLE } from './methods/table.js';
import { namingProperty } from './model/naming-property.js';
import type { Participant } from './participant.js';
import { checkJsonInput } from './request/strict.js';

export interface Access {
  readonly owner: string;
  load(): Promise<void> | undefined;
  /** Runs the sifters of a call, and nothing else. */
  prepare(call: ResolveArguments): Participant;
  resolve(call: ResolveArguments): { participant: Participant };
  run<Result>(method: Method<CallOptions, Result>, options: CallOptions): Promise<Awaited<Result>>;
}

const paramsOf = ({ query }: Offering, call: ResolveArguments) => (query as Query).describe(...call);

/** What `siftscope/http`, `adviseIndexes` and `verifyQuery` need of an `EntityQuery` beside its public methods. */
export class EntityInternals implements Internals {
  constructor(
    readonly protocol: Protocol | undefined,
    readonly query: Access,
  ) {}

  /** The mark is an option, so that it survives a subclass's own `page()` that passes its options on. */
  asResponse<Options extends object>(options: Options) {
    let shapeOf = (): Shape => {
      throw new DeclarationError(this.query.owner, 'its page() must pass its options on to that of EntityQuery');
    };
    const mark = (given: () => Shape) => {
      shapeOf = given;
    };
    return { options: { ...options, [FOR_RESPONSE]: mark }, shape: () => shapeOf() };
  }

  describeItems(options: RowOptions, isResponse: boolean) {
    const { offering, catalog, em } = this.query.prepare([...(options.keys ?? []), options.overrides ?? {}]);
    const exposure = exposureOf({ offering, catalog, request: {} }, options, isResponse);
    const described = describeItems(exposure, offering, catalog, em.config);
    if (options.by === undefined) return described;
    const { prop } = namingProperty(options.by, catalog, offering.owner).column;
    return { ...described, primaryKey: valueTypeOf(prop, catalog.database).schema };
  }

  findOne(id: unknown, options: CallOptions) {
    return this.query.run(findOne(id), options);
  }

  table(options: CallOptions) {
    return this.query.run(TABLE, options);
  }

  load() {
    return this.query.load();
  }

  describeInput(call: ResolveArguments) {
    const { offering, composition } = this.query.prepare(call);
    const tests = composition().participants.flatMap((part) => describeFieldTests(part.offering, part.catalog));
    return { params: paramsOf(offering, call), tests, filterKey: offering.settings.keys.filter };
  }

  checkInput(call: ResolveArguments) {
    const { offering, catalog, request, readings, paramUses } = this.query.prepare(call);
    checkJsonInput({ offering, request, readings, uses: paramUses() }, catalog, paramsOf(offering, call));
  }

  /** A class may refuse a request without params. Its declarations alone then decide the advice. */
  async advise(call: ResolveArguments) {
    await this.query.load();
    try {
      const { participant } = this.query.resolve(call);
      return advise(participant, participant.scope.value as Builder);
    } catch (error) {
      if (!isRejection(error)) throw error;
      return advise(this.query.prepare(call), undefined);
    }
  }
}
