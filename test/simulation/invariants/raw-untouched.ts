import { expect } from "vitest";
import type { Invariant } from "../family.js";

export const rawUntouched: Invariant = {
  atEnd({ lab, files }) {
    const found = [...files.keys()].map((path) => [path, lab.exists(path) ? lab.read(path) : undefined]);
    expect(found, "Raw files have changed").toEqual([...files]);
  },
};
