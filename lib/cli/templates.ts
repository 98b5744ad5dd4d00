import type { EntityExport } from './entities.js';

export const APPLICATION_QUERY = `import { EntityQuery } from 'siftscope/mikro-orm';

/** What every query of the application shares. \`Attributes\` are what a query takes besides \`em\`, such as the user. */
export class ApplicationQuery<
  Entity extends object,
  Attributes extends object = Record<never, never>,
> extends EntityQuery<Entity, Attributes> {
  static {
    this.paginate({ perPage: 20, maxPerPage: 100 });
  }
}
`;

interface QuerySource {
  className: string;
  entity: EntityExport;
  imports: { base: string; entity: string };
  filters: readonly string[];
  sorts: readonly string[];
}

export function entityQuery({ className, entity, imports, filters, sorts }: QuerySource): string {
  const { binding, isClass, isDefault } = entity;
  const lines = [
    ...(isClass ? [] : [`import type { InferEntity } from '@mikro-orm/core';`]),
    `import ${isDefault ? binding : `{ ${binding} }`} from ${quoted(imports.entity)};`,
    `import { ApplicationQuery } from ${quoted(imports.base)};`,
    '',
    `export class ${className} extends ApplicationQuery<${isClass ? binding : `InferEntity<typeof ${binding}>`}> {`,
    '  static {',
    `    this.entity(${binding});`,
    declaration('filterBy', filters),
    declaration('sortBy', sorts),
    '  }',
    '}',
    '',
  ];
  return lines.join('\n');
}

/** No field is offered unasked, as any might be a secret. */
const declaration = (method: string, paths: readonly string[]): string =>
  paths.length > 0
    ? `    this.${method}(${paths.map(quoted).join(', ')});`
    : `    // this.${method}('name', 'createdAt');`;

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
