import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import pluralize from 'pluralize';

/** The export of an entity: a class, or a schema that has no class. */
export interface EntityExport {
  file: string;
  /** The name of the entity: `User`, even if the export is `UserSchema`. */
  name: string;
  binding: string;
  isClass: boolean;
  isDefault: boolean;
}

const NAME = String.raw`[\p{ID_Continue}$]+`;
const CLASS = String.raw`class\s+(?<className>${NAME})`;
const SCHEMA = String.raw`const\s+(?<schemaName>${NAME})[^=\n]*=\s*(?:defineEntity|new\s+EntitySchema)\b`;
const DECLARATION = new RegExp(
  String.raw`^(?:@.*?\s)?(?<exported>export\s+(?<isDefault>default\s+)?)?(?:abstract\s+)?(?:${CLASS}|${SCHEMA})`,
  'gmu',
);
const NOT_SOURCE = /^(\..*|node_modules|dist|build|coverage)$/;

export function findEntity(name: string, file?: string): EntityExport {
  if (file !== undefined && !statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`--from names ${file}, which is no file`);
  }
  const [entity, other] = entitiesCalled(name, file);
  if (!entity) {
    const where = file ? `${file} does not export` : 'no TypeScript file here exports';
    throw new Error(`${where} an entity called '${name}'; check the name, or name its file with --from`);
  }
  if (other && other.file !== entity.file) {
    throw new Error(`both ${entity.file} and ${other.file} export '${name}'; choose one with --from`);
  }
  return entity;
}

/**
 * Searches the sources as text. Importing them would need the application's compiler settings, and would run its code.
 */
export function entitiesCalled(name: string, file?: string): EntityExport[] {
  const spellings = [name, pluralize.singular(name)].map(simplified);
  let found = (file ? [file] : sourcesIn('.')).flatMap((one) => {
    const source = readFileSync(one, 'utf8');
    return exportsOf(one, source)
      .filter((entity) => spellings.includes(simplified(entity.name)))
      .map((entity) => ({ ...entity, usesOrm: source.includes('@mikro-orm/') }));
  });
  const preferences: ((entity: (typeof found)[number]) => boolean)[] = [
    (entity) => simplified(entity.name) === spellings[0],
    (entity) => entity.usesOrm,
    (entity) => entity.isClass,
    (entity) => entity.binding === entity.name,
  ];
  for (const isPreferred of preferences) if (found.some(isPreferred)) found = found.filter(isPreferred);
  return found;
}

const simplified = (name: string): string => name.replace(/[-_]/g, '').toLowerCase();

function sourcesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return NOT_SOURCE.test(entry.name) ? [] : sourcesIn(path);
    return entry.isFile() && /(?<!\.(d|test|spec))\.[cm]?ts$/.test(entry.name) ? [path] : [];
  });
}

function exportsOf(file: string, source: string): EntityExport[] {
  const listed = [...source.matchAll(/^export\s*\{([^}]*)\}/gm)].flatMap(([, list = '']) =>
    list.trim().split(/\s*,\s*/),
  );
  const byDefault = /^export\s+default\s+([^\s;]+)/m.exec(source)?.[1];
  return [...source.matchAll(DECLARATION)].flatMap(({ groups = {} }) => {
    const binding = (groups.className ?? groups.schemaName) as string;
    const isNamed = (groups.exported && !groups.isDefault) || listed.includes(binding);
    if (!isNamed && !groups.isDefault && binding !== byDefault) return [];
    const name = groups.className ?? binding.replace(/(?<=.)Schema$/, '');
    const names = new Set([name, name.replace(/(?<=.)Entity$/, '')]);
    return [...names].map((one) => ({ file, name: one, binding, isClass: !groups.schemaName, isDefault: !isNamed }));
  });
}
