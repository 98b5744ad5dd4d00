import type { Method, Opened } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { selectCount } from '../sql/statements/count.js';

export const COUNT: Method<CallOptions, Promise<number>> = {
  name: 'count',
  run: async (call) => countIn(await call.open({ needsOrder: false })),
};

export const EXISTS: Method<CallOptions, Promise<boolean>> = {
  name: 'exists',
  run: async (call) => (await countIn(await call.open({ needsOrder: false }), 1)) > 0,
};

export async function countIn({ source, runner }: Opened, most?: number): Promise<number> {
  const [row] = await runner.run(() => selectCount(source, most));
  return Number(row?.count);
}
