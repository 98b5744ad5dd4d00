#!/usr/bin/env node
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type ParseArgsOptionsConfig, parseArgs } from 'node:util';
import kebabCase from 'lodash/kebabCase.js';
import upperFirst from 'lodash/upperFirst.js';
import { entitiesCalled, findEntity } from './entities.js';
import { HELP } from './help.js';
import { defaultFolder, importPath, save, testRunner } from './project.js';
import { applicationQuery, entityQuery, queryTest, type TenantSource } from './templates.js';

const SHARED = {
  dir: { type: 'string' },
  force: { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h' },
} as const;
const FIELDS = { type: 'string', multiple: true } as const;
const PATH = /^[\p{ID_Continue}$]+(\.[\p{ID_Continue}$]+)*$/u;
const PROPERTY = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const BASE_FILE = 'application-query.ts';

try {
  console.log(run(process.argv.slice(2)));
} catch (error) {
  console.error(`siftscope: ${(error as Error).message.replace(/\s+/g, ' ')}`);
  process.exitCode = 1;
}

/** Does what the command line says, and returns what to print. */
function run([command, ...args]: string[]): string {
  if (command === 'init') return init(args);
  if (command === 'generate') return generate(args);
  if (command === undefined || ['--help', '-h', 'help'].includes(command)) return HELP.siftscope;
  if (['--version', '-v'].includes(command)) return createRequire(import.meta.url)('../../package.json').version;
  throw new Error(`there is no command '${command}'; use init or generate`);
}

function init(args: string[]): string {
  const { values, positionals } = parse('init', args, { ...SHARED, tenant: { type: 'string' } } as const);
  if (values.help) return HELP.init;
  if (positionals.length > 0) throw new Error(`init does not take '${positionals[0]}'; name a folder with --dir`);
  const folder = values.dir ?? defaultFolder();
  const tenant = values.tenant === undefined ? undefined : toTenant(values.tenant, folder);
  return save(join(folder, BASE_FILE), applicationQuery(tenant), values.force);
}

function toTenant(attribute: string, folder: string): TenantSource {
  if (!PROPERTY.test(attribute)) {
    throw new Error(
      `--tenant takes the property that holds a row's tenant, such as company, and '${attribute}' is none`,
    );
  }
  const [entity, other] = entitiesCalled(attribute);
  return { attribute, ...(entity && !other && { entity: { ...entity, path: importPath(folder, entity.file) } }) };
}

function generate(args: string[]): string {
  const options = {
    ...SHARED,
    from: { type: 'string' },
    filter: FIELDS,
    sort: FIELDS,
    test: { type: 'boolean' },
  } as const;
  const { values, positionals } = parse('generate', args, options);
  if (values.help) return HELP.generate;
  const [name, ...extra] = positionals;
  if (!name || extra.length > 0) throw new Error('generate takes one entity, as in: siftscope generate User');
  const [filters, sorts] = [toPaths('--filter', values.filter), toPaths('--sort', values.sort)];

  const folder = values.dir ?? defaultFolder();
  const base = join(folder, BASE_FILE);
  if (!existsSync(base))
    throw new Error(`there is no ${base}; run 'siftscope init' first, or name its folder with --dir`);
  const entity = findEntity(name, values.from);
  const className = `${upperFirst(entity.name)}Query`;
  // An entity may well be called Application.
  const ownName = className === 'ApplicationQuery' ? 'ApplicationsQuery' : className;

  const imports = { base: importPath(folder, base), entity: importPath(folder, entity.file) };
  const source = entityQuery({ className: ownName, entity, imports, filters, sorts });
  const file = join(folder, `${kebabCase(ownName)}.ts`);
  if (!values.test)
    return `${save(file, source, values.force)}\nFor its test, run: npx siftscope generate ${entity.name} --test`;

  // A class that exists may have been edited, so it gets only its test.
  const isKept = existsSync(file) && filters.length + sorts.length === 0;
  const written = isKept ? [] : [save(file, source, values.force)];
  const test = queryTest({
    className: ownName,
    entity,
    imports: { query: importPath(folder, file), entity: imports.entity },
    runner: testRunner(folder),
    tenant: /^\s*this\.tenant\(['"]([^'"]+)/m.exec(readFileSync(base, 'utf8'))?.[1],
  });
  return [...written, save(file.replace(/\.ts$/, '.test.ts'), test, values.force)].join('\n');
}

function parse<const Options extends ParseArgsOptionsConfig>(command: string, args: string[], options: Options) {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const [sentence = ''] = (error as Error).message.split(/\.\s/);
    throw new Error(`${sentence.replace(/^./, (first) => first.toLowerCase())}; see 'siftscope ${command} --help'`);
  }
}

function toPaths(option: string, lists: string[] = []): string[] {
  const paths = lists.flatMap((list) => list.split(',').map((path) => path.trim())).filter(Boolean);
  const wrong = paths.find((path) => !PATH.test(path));
  if (wrong) throw new Error(`${option} takes fields such as name,department.name, and '${wrong}' is none`);
  return [...new Set(paths)];
}
