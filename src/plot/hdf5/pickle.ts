/** Instructions that are skipped, with the length of their argument: protocol and frame headers. */
const headers = new Map([
  [0x80, 1],
  [0x95, 8],
]);

/**
 * The plain data in a Python pickle, in which pandas keeps column names and text. Nothing is run: an object comes out
 * as the list of its state's parts.
 */
export function unpickle(bytes: Buffer): unknown {
  const stack: unknown[] = [];
  const marks: number[] = [];
  const memo = new Map<number, unknown>();
  let at = 0;
  const take = (length: number): Buffer => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  const count = (size: number): number => take(size).readUIntLE(0, size);
  const line = (): string =>
    take(bytes.indexOf("\n", at) + 1 - at)
      .toString("latin1")
      .slice(0, -1);
  const marked = (): unknown[] => stack.splice(marks.pop() as number);
  const append = (items: unknown[]): void => {
    for (const item of items) (stack.at(-1) as unknown[]).push(item);
  };
  const reduce = (): void => void stack.splice(-2, 1);
  const instructions: Record<string, () => unknown> = {
    "(": () => marks.push(stack.length),
    N: () => stack.push(null),
    "\x88": () => stack.push(true),
    "\x89": () => stack.push(false),
    I: () => stack.push(Number(line())),
    K: () => stack.push(count(1)),
    M: () => stack.push(count(2)),
    J: () => stack.push(take(4).readInt32LE()),
    G: () => stack.push(take(8).readDoubleBE()),
    V: () =>
      stack.push(
        line().replace(/\\u(.{4})|\\U(.{8})/g, (_, a, b) => String.fromCodePoint(Number.parseInt(a ?? b, 16))),
      ),
    "\x8c": () => stack.push(take(count(1)).toString()),
    X: () => stack.push(take(count(4)).toString()),
    C: () => stack.push(take(count(1)).toString()),
    "]": () => stack.push([]),
    ")": () => stack.push([]),
    l: () => stack.push(marked()),
    t: () => stack.push(marked()),
    d: () => stack.push(marked()),
    "\x85": () => stack.push(stack.splice(-1)),
    "\x86": () => stack.push(stack.splice(-2)),
    "\x87": () => stack.push(stack.splice(-3)),
    a: () => append(stack.splice(-1)),
    s: () => append(stack.splice(-2)),
    e: () => append(marked()),
    p: () => memo.set(Number(line()), stack.at(-1)),
    "\x94": () => memo.set(memo.size, stack.at(-1)),
    g: () => stack.push(memo.get(Number(line()))),
    h: () => stack.push(memo.get(count(1))),
    j: () => stack.push(memo.get(count(4))),
    "\x93": reduce,
    R: reduce,
    b: reduce,
  };
  while (at < bytes.length) {
    const code = count(1);
    const instruction = instructions[String.fromCharCode(code)];
    if (code === 0x2e) return stack.pop();
    if (headers.has(code)) take(headers.get(code) as number);
    else if (instruction) instruction();
    else break;
  }
  throw new Error("It holds Python objects other than text and numbers.");
}
