import type { Call, Method } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { selectCount } from '../sql/count.js';

export const COUNT: Method<CallOptions, Promise<number>> = { name: 'count', run: (call) => countOf(call) };

export const EXISTS: Method<CallOptions, Promise<boolean>> = {
  name: 'exists',
  run: async (call) => (await countOf(call, 1)) > 0,
};

async function countOf(call: Call, most?: number): Promise<number> {
  const { source, runner } = await call.open();
  const [row] = await runner.run(() => selectCount(source, most));
  return Number(row?.count);
}
