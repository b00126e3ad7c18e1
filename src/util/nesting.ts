/**
 * The keys that lead to a list or object more than `most` levels down, if there is one. Code that walks data by
 * recursion asks this first, so that deep data gets a message and does not overflow the stack.
 */
export function pathBeyondDepth(value: unknown, most: number): string[] | undefined {
  if (typeof value !== "object" || value === null || value instanceof Date || ArrayBuffer.isView(value))
    return undefined;
  if (most === 0) return [];
  for (const key of Object.keys(value)) {
    const path = pathBeyondDepth((value as Record<string, unknown>)[key], most - 1);
    if (path) return [key, ...path];
  }
  return undefined;
}
