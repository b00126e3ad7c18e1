/** Orders `run2` before `run10`, alike in every locale. Things of the same name keep their order. */
export function inNaturalOrder<T>(things: readonly T[], nameOf: (thing: T) => string = String): T[] {
  const keyed = things.map((thing) => {
    const name = nameOf(thing);
    return { thing, name, key: name.replace(/\d+/g, (digits) => digits.padStart(24, "0")) };
  });
  const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
  return keyed.sort((a, b) => compare(a.key, b.key) || compare(a.name, b.name)).map(({ thing }) => thing);
}
