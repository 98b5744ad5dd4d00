import camelCase from 'lodash/camelCase.js';
import deburr from 'lodash/deburr.js';
import isEqual from 'lodash/isEqual.js';
import upperFirst from 'lodash/upperFirst.js';
import type { Schema } from './schema.js';
import { forVersion30 } from './version-3.0.js';

/** `/companies/{id}/users` gives `CompaniesIdUsers`. OpenAPI allows only ASCII in the name of a component. */
export const toComponentName = (text: string): string => upperFirst(camelCase(deburr(text))).replace(/\W/g, '');

export const referenceTo = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/** The schemas that one endpoint adds to a document, in the dialect of its version. */
export class Components {
  readonly added: Record<string, Schema> = {};

  constructor(
    private readonly existing: Readonly<Record<string, unknown>>,
    private readonly version: string,
  ) {}

  /** A copy that the document may keep. */
  written(schema: Schema): Schema {
    return JSON.parse(JSON.stringify(this.version.startsWith('3.0') ? forVersion30(schema) : schema));
  }

  /** Adds a schema under a name, and returns a reference to it. */
  add(name: string, schema: Schema): Schema {
    const written = this.written(schema);
    const known = this.added[name] ?? this.existing[name];
    if (known !== undefined && !isEqual(known, written)) {
      throw new TypeError(`the document has another schema called '${name}'; give addToOpenApi another name`);
    }
    this.added[name] = written;
    return referenceTo(name);
  }
}
