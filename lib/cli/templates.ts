import type { EntityExport } from './entities.js';

export interface TenantSource {
  attribute: string;
  /** The tenant's entity and the path to import it from. Without an entity, the attribute is typed as a primary key. */
  entity?: EntityExport & { path: string };
}

export function applicationQuery(tenant: TenantSource | undefined): string {
  const { entity } = tenant ?? {};
  const attributes = tenant
    ? `Attributes & { ${tenant.attribute}: ${entity ? typeOf(entity) : 'string | number'} }`
    : 'Attributes';
  const imports = [
    ...(entity && !entity.isClass ? [INFER_ENTITY] : []),
    `import { EntityQuery } from 'siftscope/mikro-orm';`,
    ...(entity ? [`import type ${bindingOf(entity)} from ${quoted(entity.path)};`] : []),
  ];
  return `${imports.join('\n')}

/** What every query of the application shares. \`Attributes\` are what else a query takes, such as the user. */
export class ApplicationQuery<
  Entity extends object,
  Attributes extends object = Record<never, never>,
> extends EntityQuery<Entity, ${attributes}> {
  static {
    // Keeps every table to one tenant. List under \`shared\` the entities whose rows belong to none.
    ${tenant ? '' : '// '}this.tenant(${quoted(tenant?.attribute ?? 'company')}, { shared: [] });
    // A param that nothing reads is an error, so that a misspelt filter never lists every row.
    this.configure({ refuseUnknown: 'all', timeout: 5000 });
    // People type and paste these params, so a space at either end of a value is not meant.
    this.configure({ trim: true });
    this.paginate({ perPage: 20, maxPerPage: 100 });
  }
}
`;
}

const INFER_ENTITY = `import type { InferEntity } from '@mikro-orm/core';`;
const bindingOf = ({ binding, isDefault }: EntityExport): string => (isDefault ? binding : `{ ${binding} }`);
const typeOf = ({ binding, isClass }: EntityExport): string => (isClass ? binding : `InferEntity<typeof ${binding}>`);

interface QuerySource {
  className: string;
  entity: EntityExport;
  imports: { base: string; entity: string };
  filters: readonly string[];
  sorts: readonly string[];
}

export function entityQuery({ className, entity, imports, filters, sorts }: QuerySource): string {
  return `${entity.isClass ? '' : `${INFER_ENTITY}\n`}import ${bindingOf(entity)} from ${quoted(imports.entity)};
import { ApplicationQuery } from ${quoted(imports.base)};

export class ${className} extends ApplicationQuery<${typeOf(entity)}> {
  static {
    this.entity(${entity.binding});
    ${declaration('filterBy', filters)}
    ${declaration('sortBy', sorts)}
  }
}
`;
}

interface TestSource {
  className: string;
  entity: EntityExport;
  imports: { query: string; entity: string };
  runner: string;
  tenant: string | undefined;
}

export function queryTest({ className, entity, imports, runner, tenant }: TestSource): string {
  const rows = tenant ? `rows of ${tenant} 1, and rows of another ${tenant}` : 'some rows';
  // Vitest and Jest would end the test after five seconds.
  const timeout = runner === 'node:test' ? '' : ', 60_000';
  return `import { test } from ${quoted(runner)};
import { MikroORM } from '@mikro-orm/sqlite';
import { verifyQuery } from 'siftscope/testing';
import ${bindingOf(entity)} from ${quoted(imports.entity)};
import { ${className} } from ${quoted(imports.query)};

test(${quoted(className)}, async () => {
  const orm = await MikroORM.init({ dbName: ':memory:', entities: [${entity.binding}] });
  try {
    await orm.schema.create();
    const em = orm.em.fork();
    // Create ${rows} here, with em.create(). The test fails without them.
    await em.flush();
    await verifyQuery(${className}, { attributes: { em${tenant ? `, ${tenant}: 1` : ''} } });
  } finally {
    await orm.close();
  }
}${timeout});
`;
}

/** Without paths, the declaration is only a comment. No field is offered by default, as any field might be a secret. */
const declaration = (method: string, paths: readonly string[]): string =>
  paths.length > 0 ? `this.${method}(${paths.map(quoted).join(', ')});` : `// this.${method}('name', 'createdAt');`;

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
