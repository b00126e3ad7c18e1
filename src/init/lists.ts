/** The items by their keys, in the order in which the keys first come. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** At most `count` items at even steps, with the first and the last. */
export function spread<Item>(items: readonly Item[], count: number): Item[] {
  if (items.length <= count) return [...items];
  const step = (items.length - 1) / Math.max(1, count - 1);
  return Array.from({ length: count }, (_, at) => items[Math.round(at * step)] as Item);
}

/** The first of the items with the highest score. */
export function best<Item>(items: Iterable<Item>, scoreOf: (item: Item) => number): Item | undefined {
  let found: { item: Item; score: number } | undefined;
  for (const item of items) {
    const score = scoreOf(item);
    if (!found || score > found.score) found = { item, score };
  }
  return found?.item;
}

export const commonest = <Item>(items: Iterable<Item>): Item | undefined =>
  best(groupBy(items, (item) => item).values(), ({ length }) => length)?.[0];

/** As in `a, b and 5 more`. */
export function firstOf(items: readonly string[], count: number): string {
  if (items.length <= count + 1) return items.join(", ");
  return `${items.slice(0, count).join(", ")} and ${(items.length - count).toLocaleString("en")} more`;
}
