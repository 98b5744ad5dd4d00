import { type EntityMetadata, isRaw, type Platform, Utils } from '@mikro-orm/sql';
import { asCondition, isEmpty } from '../../builder/fence.js';
import type { Condition } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { remembered } from '../../core/memo.js';
import { isPlainObject } from '../../core/params/values.js';
import { withoutPromise } from '../../core/promises.js';
import { callWithQuery } from '../../core/resolution/calls.js';
import { everyTenant, type Rule, type Tenant } from '../declarations/rules.js';
import { allOf, type Sql } from '../expressions/fragment.js';
import type { Route, Tenancy } from './tenancy.js';
import { tenantKeys } from './tenant-keys.js';

/** What a row must meet to be visible: a global filter, a rule, or a tenant. */
export interface Restriction {
  /** `undefined` for a tenant, and for an asynchronous global filter whose promise has not resolved yet. */
  readonly condition?: Condition | Sql | undefined;
  readonly tenant?: { readonly route: Route; readonly keys: readonly (readonly unknown[])[] };
  /** Set if the restriction applies only to the rows of this subclass. */
  readonly of?: EntityMetadata | undefined;
  /** Whether a row that refers to a hidden row is hidden too, even if the reference is optional. */
  readonly strict?: boolean;
}

/** A query that takes part in a resolution, with what its class declares. */
interface Party {
  readonly query: object;
  readonly owner: string;
  readonly tenancy: Tenancy;
}

/** The tenants and rules of a query and of its composed queries, evaluated for one caller. */
export class Rules {
  readonly #known = new Map<EntityMetadata, readonly Restriction[]>();
  readonly #conditions = new Map<Party, Map<Rule, Condition | Sql>>();

  constructor(
    private readonly parties: readonly Party[],
    private readonly platform: Platform,
  ) {
    for (const party of parties) for (const tenant of party.tenancy.declared.tenants) attributeOf(tenant, party);
  }

  on(meta: EntityMetadata): readonly Restriction[] {
    return remembered(this.#known, meta, () => this.#evaluate(meta));
  }

  leadsToRule(meta: EntityMetadata): boolean {
    return this.parties.some(({ tenancy }) => tenancy.leadsToRule(meta));
  }

  /** Whether every declared tenant covers the entity: by a route to the tenant, by a rule, or as `shared`. */
  covers(meta: EntityMetadata): boolean {
    return this.#gapFor(meta) === undefined;
  }

  checkReach(meta: EntityMetadata): void {
    const [tenant, party] = this.#gapFor(meta) ?? [];
    if (!tenant || !party) return;
    const { className } = meta;
    throw new DeclarationError(
      party.owner,
      `it reaches ${className}, which has no '${tenant.property}'; list ${className} under 'shared' or 'through' ` +
        `in tenant('${tenant.attribute}'), or give it a rule that tests the tenant, with restrict(${className}, …)`,
    );
  }

  /**
   * Finds a tenant that does not cover this entity. Another query of the composition may cover the entity, with a rule
   * or as `shared`.
   */
  #gapFor(meta: EntityMetadata): [Tenant, Party] | undefined {
    for (const party of this.parties) {
      const tenant = party.tenancy.standingOf(meta).uncoveredBy;
      if (!tenant) continue;
      const isCovering = ({ tenancy }: Party) =>
        !tenancy.standingOf(meta).uncoveredBy &&
        (tenancy.standingOf(meta).grounds.some(({ of }) => !of) ||
          tenancy.declared.tenants.some(({ attribute }) => attribute === tenant.attribute));
      if (!this.parties.some(isCovering)) return [tenant, party];
    }
    return undefined;
  }

  #evaluate(meta: EntityMetadata): Restriction[] {
    const restrictions: Restriction[] = [];
    const taken: [Route, unknown, EntityMetadata | undefined][] = [];
    for (const party of this.parties) {
      for (const { ground, of } of party.tenancy.standingOf(meta).grounds) {
        if (!('tenant' in ground)) {
          const condition = this.#conditionOf(ground, party);
          if (isRaw(condition) || !isEmpty(condition)) restrictions.push({ condition, of });
          continue;
        }
        const attribute = attributeOf(ground.tenant, party);
        // Composed queries often inherit one tenant from a common base class. Its condition is written only once.
        const isTaken = taken.some(([route, value, about]) => route === ground && value === attribute && about === of);
        if (attribute === everyTenant || isTaken) continue;
        taken.push([ground, attribute, of]);
        const keys = tenantKeys(attribute, ground, this.platform, party.owner);
        restrictions.push({ tenant: { route: ground, keys }, of });
      }
    }
    return restrictions;
  }

  #conditionOf(rule: Rule, party: Party): Condition | Sql {
    const asked = remembered(this.#conditions, party, () => new Map());
    return remembered(asked, rule, () => ask(rule, party.query));
  }
}

function attributeOf({ attribute }: Tenant, { query, owner }: Party): unknown {
  const value: unknown = Reflect.get(query, attribute);
  if (value !== undefined && value !== null) return value;
  const remedy = 'pass the tenant to the constructor, or everyTenant to see all of them on purpose';
  throw new DeclarationError(owner, `the attribute '${attribute}' is ${value}; ${remedy}`);
}

const isEveryTenant = (value: unknown): boolean =>
  value === everyTenant || (isPlainObject(value) && (value.$in === everyTenant || value.$eq === everyTenant));

function ask({ entity, condition, owner }: Rule, query: object): Condition | Sql {
  const what = `the rule for ${Utils.className(entity)}`;
  return checkedCondition(callWithQuery(condition, query, [], owner, what), owner, what);
}

/** Checks a condition that the application has made for one caller. `what` names the condition in an error. */
export function checkedCondition(given: unknown, owner: string, what: string): Condition | Sql {
  const refuse = (problem: string): never => {
    throw new DeclarationError(owner, `${what} ${problem}`);
  };
  const answer = withoutPromise(given, owner, what, Infinity);
  const checked = (value: unknown, key: string): unknown => {
    // The ORM would read `undefined` as NULL, and so show the rows that belong to nobody.
    if (value === undefined) refuse(`compares '${key}' with undefined; pass the attribute that it needs`);
    if (value === everyTenant) refuse(`cannot compare '${key}' with everyTenant; return {} for that caller`);
    if (Array.isArray(value)) return value.map((item) => checked(item, key));
    if (!isPlainObject(value)) return value;
    const copy: Condition = { ...value };
    for (const [name, inner] of Object.entries(value)) {
      if (!isEveryTenant(inner)) copy[name] = checked(inner, name.startsWith('$') ? key : name);
      else {
        // Every tenant matches, so the test becomes `1 = 1`. Without a test, the ORM would drop this branch of an
        // `$or`.
        delete copy[name];
        Object.assign(copy, asCondition(allOf([])));
      }
    }
    return copy;
  };
  if (isRaw(answer)) {
    for (const param of answer.params) checked(withoutPromise(param, owner, what, Infinity), 'a value in its SQL');
    return answer;
  }
  return isPlainObject(answer)
    ? (checked(answer, '') as Condition)
    : refuse('must return a condition; {} allows every row');
}
