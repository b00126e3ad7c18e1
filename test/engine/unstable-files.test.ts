import { expect, test } from "vitest";
import { UnstableFiles } from "../../src/engine/files/unstable-files.js";

function open() {
  const looked: string[] = [];
  const looks = new UnstableFiles({ look: (paths) => void looked.push(...paths) });
  const miss = (path: string, times: number) => Array.from({ length: times }, () => looks.retry([path]).has(path));
  return { looked, looks, miss };
}

test("a file is given up at its ninth miss in a row, however many came before it was last read", () => {
  const { looked, looks, miss } = open();
  for (let round = 0; round < 3; round++) {
    expect(miss("a", 8)).not.toContain(true);
    looks.markRead("a");
  }
  expect([miss("a", 10).indexOf(true), looked.length]).toEqual([8, 32]);
});

test("forgiving looks again at those that were given up, and starts their count afresh", () => {
  const { looked, looks, miss } = open();
  for (const path of ["a", "b"]) miss(path, 9);
  miss("c", 8);
  looked.length = 0;
  looks.reset(["a", "unknown"]);
  expect(looked).toEqual(["a"]);
  looks.reset();
  expect(looked).toEqual(["a", "b"]);
  for (const path of ["a", "b", "c"]) expect(miss(path, 8)).not.toContain(true);
});
