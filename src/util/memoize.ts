const mostEntries = 1000;
const longestKey = 200;

/** Remembers what a pure function gave for short texts, such as the headers that all of a lab's files share. */
export function memoize<T>(compute: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    let value = known.get(text);
    if (value !== undefined) return value;
    if (text.length > longestKey) return compute(text);
    if (known.size === mostEntries) known.clear();
    // A slice of a text would keep all of that text in memory.
    const key = structuredClone(text);
    value = compute(key);
    known.set(key, value);
    return value;
  };
}
