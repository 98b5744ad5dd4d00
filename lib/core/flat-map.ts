/** For code that runs on every request: the array's own `flatMap`, and lodash's, take several times as long. */
export function flatMap<Item, Result>(
  items: readonly Item[],
  map: (item: Item, at: number) => Result | readonly Result[],
): Result[] {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += 1) {
    const result = map(items[at] as Item, at);
    if (Array.isArray(result)) for (const one of result) results.push(one);
    else results.push(result as Result);
  }
  return results;
}
