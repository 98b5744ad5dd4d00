// To serialise an entity, MikroORM 7.2.5 hands a context to every entity that can be reached from there. The items
// of a page reach one another through the rows that they share, so each item would walk the whole page.
import { Utils } from '@mikro-orm/sql';
import { metaOf, slotOf } from '../../builder/orm-entities.js';
import { isSerialised } from '../model/serialisation.js';
import { relatedTo } from './entities.js';

type Slot = ReturnType<typeof slotOf>;

/** The ORM closes a context by deleting it from its slot or, in 7.2.16, by setting it to `undefined`. */
const isOpen = (slot: Slot): boolean => Object.hasOwn(slot, 'root') && slot.root !== undefined;

/** Makes `JSON.stringify` walk the graph of a list of entities only once. The text that it writes is unchanged. */
export function withLinearJson(entities: object[]): object[] {
  if (entities.length < 2) return entities;
  return Object.defineProperty(entities, 'toJSON', { value: toJSON, configurable: true, writable: true });
}

/**
 * The ORM's walk stops at an entity that has a context. So the slots of the whole graph inherit a getter, which gives the
 * context that was opened last. Each item still opens its own context, with its own hints, and so does each embeddable.
 */
function toJSON(this: readonly unknown[]): unknown[] {
  let openers: Slot[] = [];
  function set(this: Slot, value: unknown) {
    openers = [
      ...openers.filter(isOpen),
      Object.defineProperty(this, 'root', { value, configurable: true, writable: true }),
    ];
  }
  const forEntities = Object.defineProperty({}, 'root', { set, get: () => openers.findLast(isOpen)?.root });
  const forEmbeddables = Object.defineProperty({}, 'root', { set });
  const graph = graphOf(this);
  for (const node of graph) Object.setPrototypeOf(slotOf(node), Utils.isEntity(node) ? forEntities : forEmbeddables);
  try {
    return this.map((item, at) => {
      openers = [];
      return Utils.isEntity<{ toJSON(key: string): unknown }>(item) ? item.toJSON(String(at)) : item;
    });
  } finally {
    for (const node of graph) Object.setPrototypeOf(slotOf(node), Object.prototype);
  }
}

/** The entities and embeddables that the ORM may reach from any of the items. */
function graphOf(items: readonly unknown[]): Set<object> {
  const graph = new Set(items.filter((item) => Utils.isEntity<object>(item)));
  for (const owner of graph) {
    const { props, embeddable } = metaOf(owner);
    for (const prop of props) {
      if (!prop.targetMeta || !isSerialised(prop, embeddable) || !Object.hasOwn(owner, prop.name)) continue;
      for (const node of relatedTo(owner, prop.name)) graph.add(node);
    }
  }
  return graph;
}
