// What the module made from a page calls. It is type-checked along with the page, hence the annotations.
import assert from 'node:assert/strict';
import { openDatabase } from '../../playground/database.js';
import { Company } from '../../playground/entities.js';

const opened: { close(): Promise<void> }[] = [];

export async function openPage() {
  const orm = await openDatabase();
  opened.push(orm);
  const em = orm.em.fork();
  return { orm, em, company: await em.findOneOrFail(Company, 1) };
}

export async function closePages(): Promise<void> {
  for (const orm of opened.splice(0)) await orm.close();
}

export function $same<Actual>(actual: Actual, expected: unknown): Actual {
  assert.deepStrictEqual<unknown>(actual, expected);
  return actual;
}

export async function $throws(statement: () => Promise<unknown>, name: string, part: string): Promise<void> {
  await assert.rejects(statement, (error: Error) => {
    assert.ok(error.name === name && error.message.includes(part), `Expected ${name}: ${part}\nbut got ${error.stack}`);
    return true;
  });
}
