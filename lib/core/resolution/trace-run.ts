import { ownerOf } from '../declarations/registry.js';
import type { ResolveArguments } from '../params/layers.js';
import { type CallEvent, type RunEvent, runChannel } from './events.js';
import { declaredParams } from './report.js';
import type { Resolution } from './resolution.js';

/** Publishes `run` on the channel `siftscope:run`. `started` gives the resolution, unless reading the params failed. */
export function traceRun(
  source: object,
  args: ResolveArguments,
  call: CallEvent | undefined,
  run: () => void,
  started: () => Resolution | undefined,
): void {
  const [query, keys] = [ownerOf(source.constructor), [...args].filter((flag) => typeof flag === 'string')];
  const event: RunEvent = { query, keys, params: {}, declaredParams: {}, source, ...(call && { call }) };
  runChannel.traceSync(() => {
    try {
      run();
      return started()?.scope.value;
    } finally {
      const resolution = started();
      if (resolution) {
        event.params = Object.freeze({ ...Reflect.get(resolution.query, 'params') });
        event.declaredParams = declaredParams(resolution);
      }
    }
  }, event);
}
