import type { EntityName, QueryBuilder, SqlEntityManager } from '@mikro-orm/sql';
import omit from 'lodash/omit.js';
import pick from 'lodash/pick.js';
import { Query } from '../../builder/query.js';
import type { Erased } from '../../core/declarations/kinds.js';
import { checkOptions } from '../../core/declarations/options.js';
import { declarationsOf, ownerOf } from '../../core/declarations/registry.js';
import { SETTING_OPTIONS, type Settings } from '../../core/declarations/settings.js';
import type { QueryClass, ScopeOf, Sifted } from '../../core/declarations/types.js';
import { DeclarationError } from '../../core/errors.js';
import type { Param } from '../../core/params/criteria.js';
import { toOperator } from '../expressions/custom-operators.js';
import { OPERATORS, type OperatorDefinition } from '../expressions/operators.js';
import { toFilterOffers, toIncludeOffers, toPaging, toPathOffers, toSearchOffer, toSortOffers } from './arguments.js';
import type { FieldSource } from './fields.js';
import { DECLARED_LINKS, type EntityLinkOptions, toLink } from './links.js';
import type { EntityOf, PathIn, PathsIn } from './path-types.js';
import {
  ENTITY,
  FACETS,
  FILTERS,
  GROUPINGS,
  INCLUDES,
  PAGING,
  RELEVANCE,
  SELECTS,
  SORTS,
  SUMMARIES,
} from './registries.js';
import { RULES, type RuleFor, type TenantOptions, toRule, toTenant } from './rules.js';
import { checkEntitySettings, ENTITY_SETTING_OPTIONS, ENTITY_SETTINGS, type EntitySettings } from './settings.js';
import type {
  CustomFilter,
  FacetOptions,
  FilterOptions,
  GroupOptions,
  IncludeOptions,
  Named,
  Offered,
  PagingOptions,
  SearchOptions,
  SelectOptions,
  SortExpression,
  SortOptions,
} from './types.js';

type Fields = readonly FieldSource[];
/** Paths and computed fields, each checked against the entity, then options. */
type Paths<Class extends QueryClass, Given extends Fields, Options> = [
  ...paths: PathsIn<Class, Given>,
  options: Options,
];

/**
 * For the last overload of each declaration. The compiler explains a wrong call by the last overload, so this type
 * checks each argument separately and points at the faulty argument.
 */
type OneByOne<Class extends QueryClass, Given extends readonly unknown[], Options> = {
  readonly [Position in keyof Given]: Given[Position] extends FieldSource
    ? PathIn<Class, Given[Position]>
    : Given[0] extends Param<infer Value>
      ? Position extends '0'
        ? Given[Position]
        : CustomFilter<Class, Value>
      : Options;
};

/** Blocks always have `em`, even if the constructor is not given one. A class may declare its own type for `em`. */
type WithManager<Attributes, Context> = Omit<{ em: SqlEntityManager }, keyof Attributes | keyof Context> & Context;

/** The static half of `EntityQuery`: what it can declare beyond what every query can. */
export abstract class EntityDeclarable<
  Entity extends object,
  Attributes extends object,
  Context extends object,
> extends Query<QueryBuilder<Entity>, Attributes, WithManager<Attributes, Context>> {
  /** For the compiler only. */
  declare readonly '~entity'?: Entity;

  /**
   * Names the entity that the query lists. A class called `UserQuery` or `UsersQuery` finds `User` without this call.
   *
   * ```ts
   * this.entity(User);
   * ```
   */
  static entity<Class extends QueryClass>(this: Class, entity: EntityName<EntityOf<Class>>): void;
  static entity(entity: EntityName): void {
    if (!entity) throw new DeclarationError(ownerOf(this), `its entity is ${entity}; check for a cycle of imports`);
    this.register(ENTITY, entity);
  }

  /** Nobody can call this overload. It lets a class keep a static method `link` of its own, with any signature. */
  static link<Own>(this: never, ...args: Own[]): Own;
  /**
   * Lets paths follow a bare column as they follow a relation. `Linked` tells the compiler about the link.
   *
   * ```ts
   * this.link(Ticket, 'customer', { entity: Customer, from: 'customerId' });
   * this.link(Ticket, 'replies', { entity: Reply, to: 'ticketId', many: true });
   * // ?customer.name=Ada  →  where exists (select 1 from customer where id = ticket.customer_id and name = 'Ada')
   * ```
   */
  static link<Owner extends object, Target extends object, Own = never>(
    entity: EntityName<Owner> | NoInfer<Own>,
    name: string | NoInfer<Own>,
    options: EntityLinkOptions<NoInfer<Owner>, Target> | NoInfer<Own>,
  ): NoInfer<Own> | undefined;
  static link(entity: EntityName, name: string, options: EntityLinkOptions): void {
    this.register(DECLARED_LINKS, toLink(ownerOf(this), entity, name, options));
  }

  /**
   * Limits every table that the query reads to the tenant in the attribute `name`. The query refuses to read an entity
   * that has no tenant and no rule, unless the entity is `shared`.
   *
   * ```ts
   * this.tenant('company', { shared: [Country], through: [[Invoice, 'customer']] });
   * // { company: 7 }, ?manager.name=ann  →  where company_id = 7 and exists (select 1 from user … and company_id = 7 …)
   * ```
   */
  static tenant(name: string, options?: TenantOptions): void {
    this.register(RULES, toTenant(ownerOf(this), name, options));
  }

  /**
   * The rows of an entity that this caller may see, wherever the query meets them.
   *
   * ```ts
   * this.restrict(Note, ({ user }) => ({ author: user }));
   * // ?include=notes  →  select … from note where about_id in (…) and author_id = 3
   * ```
   */
  static restrict<Class extends QueryClass, Restricted extends object>(
    this: Class,
    entity: EntityName<Restricted>,
    rule: RuleFor<Class, NoInfer<Restricted>>,
  ): void;
  static restrict(entity: EntityName, rule: unknown): void {
    this.register(RULES, toRule(ownerOf(this), entity, rule));
  }

  /**
   * Fields that clients may filter by, or a filter of your own.
   *
   * ```ts
   * this.filterBy('name', 'album.title');
   * // ?album.title_start=let  →  where exists (select 1 from album … and title like 'let%')
   * this.filterBy(param.boolean('long'), (_, long) => ({ milliseconds: { [long ? '$gt' : '$lte']: 600_000 } }));
   * ```
   */
  static filterBy<Class extends QueryClass, Value>(
    this: Class,
    param: Param<Value>,
    condition: CustomFilter<Class, Value>,
    options?: Offered<Class>,
  ): void;
  static filterBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    ...args: Paths<Class, Given, FilterOptions<Class>>
  ): void;
  static filterBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, FilterOptions<Class>>
  ): void;
  static filterBy(...args: unknown[]): void {
    for (const offer of toFilterOffers(ownerOf(this), args)) this.register(FILTERS, offer);
  }

  /**
   * A search param. Each word of the search must be in one of the fields.
   *
   * ```ts
   * this.searchBy('q', ['name', 'composer']);
   * // ?q=blue+davis  →  where (name like '%blue%' or composer like '%blue%') and (name like '%davis%' or …)
   * this.searchBy('q', ['name', 'composer'], { weights: { name: 3 } }); // the best match first
   * this.searchBy('q', ['subject', 'body'], { fullText: 'english' }); // on PostgreSQL: stems, phrases, or, -word
   * ```
   */
  static searchBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    name: string,
    paths: PathsIn<Class, Given>,
    options?: SearchOptions<Class>,
  ): void;
  static searchBy(name: string, paths: Fields, options?: object): void {
    const offer = toSearchOffer(ownerOf(this), name, paths, options);
    this.register(FILTERS, offer);
    if (!offer.weights && !offer.fullText) return;
    const description = 'How well a row fits the search; -relevance puts the best first.';
    this.register(SORTS, { name: RELEVANCE, owner: offer.owner, if: offer.if, description, isRelevance: true });
  }

  /**
   * What clients may sort by: paths, or a name or pattern and its SQL.
   *
   * ```ts
   * this.sortBy('name', 'album.title');
   * // ?sort=-name  →  order by name desc, id desc
   * this.sortBy('length', ({ scope }) => `length(${scope.alias}.name)`);
   * ```
   */
  static sortBy<Class extends QueryClass>(
    this: Class,
    name: string,
    expression: SortExpression<Class>,
    options?: Omit<SortOptions<Class>, 'as'>,
  ): void;
  static sortBy<Class extends QueryClass>(
    this: Class,
    pattern: RegExp,
    expression: SortExpression<Class, [match: RegExpExecArray]>,
    options?: Omit<SortOptions<Class>, 'as'>,
  ): void;
  static sortBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    ...args: Paths<Class, Given, SortOptions<Class>>
  ): void;
  static sortBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, SortOptions<Class>>
  ): void;
  static sortBy(...args: unknown[]): void {
    for (const offer of toSortOffers(ownerOf(this), args)) this.register(SORTS, offer);
  }

  /**
   * Relations that clients may ask to have loaded.
   *
   * ```ts
   * this.includeBy('album', 'playlists'); // ?include=album,playlists
   * ```
   */
  static includeBy<Class extends QueryClass, const Given extends readonly string[]>(
    this: Class,
    ...args: Paths<Class, Given, IncludeOptions<Class>>
  ): void;
  static includeBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, IncludeOptions<Class>>
  ): void;
  static includeBy(...args: unknown[]): void {
    for (const offer of toIncludeOffers(ownerOf(this), args)) this.register(INCLUDES, offer);
  }

  /**
   * Fields whose values `facets()` counts.
   *
   * ```ts
   * this.facetBy('genre', { label: 'genre.name' });
   * ```
   */
  static facetBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    ...args: Paths<Class, Given, FacetOptions<Class>>
  ): void;
  static facetBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, FacetOptions<Class>>
  ): void;
  static facetBy(...args: unknown[]): void {
    for (const offer of toPathOffers(ownerOf(this), 'facetBy', args)) this.register(FACETS, offer);
  }

  /**
   * Fields by which clients may have `groups()` count and add up the rows.
   *
   * ```ts
   * this.groupBy('issuedAt', 'customer.country');
   * this.groupBy('customer', { label: 'customer.lastName' });
   * // ?group=issuedAt:month,customer  →  select …, count(*) from invoice … group by the month, customer_id
   * ```
   */
  static groupBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    ...args: Paths<Class, Given, GroupOptions<Class>>
  ): void;
  static groupBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, GroupOptions<Class>>
  ): void;
  static groupBy(...args: unknown[]): void {
    for (const offer of toPathOffers(ownerOf(this), 'groupBy', args)) this.register(GROUPINGS, offer);
  }

  /**
   * Fields that a sparse row may have. Apart from primary keys, a sparse row has no other field.
   *
   * ```ts
   * this.selectBy('name', 'album.title');
   * // ?fields=name  →  select id, name from track
   * this.selectBy('playlists.name', { limit: 3, orderBy: 'name' }); // playlists: [{ id, name }, …]
   * ```
   */
  static selectBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    ...args: Paths<Class, Given, SelectOptions<Class>>
  ): void;
  static selectBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, SelectOptions<Class>>
  ): void;
  static selectBy(...args: unknown[]): void {
    for (const offer of toPathOffers(ownerOf(this), 'selectBy', args)) this.register(SELECTS, offer);
  }

  /**
   * Fields for which `summary()` gives the least and the greatest value. A number also gets its sum and average.
   *
   * ```ts
   * this.summarizeBy('total', 'issuedAt');
   * ```
   */
  static summarizeBy<Class extends QueryClass, const Given extends Fields>(
    this: Class,
    ...args: Paths<Class, Given, Omit<Named<Class>, 'description'>>
  ): void;
  static summarizeBy<Class extends QueryClass, const Given extends readonly unknown[]>(
    this: Class,
    ...args: OneByOne<Class, Given, Omit<Named<Class>, 'description'>>
  ): void;
  static summarizeBy(...args: unknown[]): void {
    for (const offer of toPathOffers(ownerOf(this), 'summarizeBy', args)) this.register(SUMMARIES, offer);
  }

  /**
   * The size of a page. By default a page has 20 rows, and a client may ask for up to 1,000. `false` turns paging off.
   *
   * ```ts
   * this.paginate({ perPage: 25, maxPerPage: 100 });
   * ```
   */
  static paginate(options: PagingOptions | false = {}): void {
    this.register(PAGING, toPaging(ownerOf(this), options));
  }

  /**
   * Adds an operator, or replaces one.
   *
   * ```ts
   * this.operator('length', { on: ['text'], takes: 'number', condition: (column, n) => sql`length(${column}) = ${n}` });
   * ```
   */
  static operator(name: string, definition: OperatorDefinition): void {
    this.register(OPERATORS, toOperator(ownerOf(this), name, definition));
  }

  /**
   * Changes settings, for this class and its subclasses.
   *
   * ```ts
   * this.configure({ timeout: 5000, refuseUnknown: 'all', keys: { perPage: 'size' } });
   * ```
   */
  static override configure<Class extends QueryClass>(
    this: Class,
    settings: Settings<ScopeOf<Class>, Sifted<Class>> & EntitySettings<Sifted<Class>>,
  ): void;
  static override configure(settings: Settings<unknown, Erased> & EntitySettings): void {
    const owner = ownerOf(this);
    checkOptions(owner, 'configure', settings, { ...SETTING_OPTIONS, ...ENTITY_SETTING_OPTIONS });
    const inherited = declarationsOf(this).view(ENTITY_SETTINGS).keys;
    const own = checkEntitySettings(owner, pick(settings, Object.keys(ENTITY_SETTING_OPTIONS)), inherited);
    if ('protocol' in own && typeof this !== 'function') {
      throw new DeclarationError(owner, 'params are read before any sifter runs; configure the protocol on the class');
    }
    // A cursor contains the sort values of a row, which may be long texts.
    const cursors = [own.keys?.after ?? [], own.keys?.before ?? []].flat();
    super.configure(omit(settings, Object.keys(ENTITY_SETTING_OPTIONS)));
    super.configure({ longParams: cursors });
    this.register(ENTITY_SETTINGS, own);
  }
}
