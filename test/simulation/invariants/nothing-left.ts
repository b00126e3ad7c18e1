import { expect } from "vitest";
import type { Invariant } from "../family.js";

/** A further `sync` runs nothing. Only an item that was refused an output tries again, and fails again. */
export const nothingLeft: Invariant = {
  async atEnd({ lab }) {
    await lab.stop();
    await lab.ran();
    const { problems } = await lab.sync();
    const refused = problems
      .filter(({ message }) => message.includes("both write"))
      .map(({ processor, item }) => `${processor} failed ${item}`.trim());
    const ran = (await lab.ran()).filter((event) => !refused.includes(event));
    expect(ran, "A second sync ran items").toEqual([]);
  },
};
