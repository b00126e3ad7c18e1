/**
 * Reading is synchronous, except where a format loads a library or waits for one. A reader then yields a promise,
 * which its caller awaits before it goes on. Text never waits, and so pays nothing for the formats that do.
 */
export type Waiting<Result> = Generator<Promise<void>, Result>;

export function* waitFor<T>(value: T | Promise<T>): Waiting<T> {
  if (!(value instanceof Promise)) return value;
  let outcome: PromiseSettledResult<T> | undefined;
  yield Promise.allSettled([value]).then(([settled]) => {
    outcome = settled;
  });
  if (!outcome) throw new Error("A reader's promise was not awaited.");
  if (outcome.status === "rejected") throw outcome.reason;
  return outcome.value;
}

/** Runs a reader to its end, and hands `take` all else that it yields. The reader is closed whatever happens. */
export async function drain<Item, Result>(
  reader: Generator<Item | Promise<void>, Result>,
  take: (item: Item) => void | Promise<void> = () => {},
): Promise<Result> {
  try {
    for (;;) {
      const step = reader.next();
      if (step.done) return step.value;
      const pending = step.value instanceof Promise ? step.value : take(step.value);
      if (pending) await pending;
    }
  } finally {
    reader.return(undefined as Result);
  }
}
