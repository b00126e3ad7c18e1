import { expect } from "vitest";
import type { Invariant } from "../family.js";

/** What the dry run calls certain happens, no step works that it did not name, and `status` agrees with both. */
export const foresight: Invariant = {
  async beforeSync({ lab }, flags) {
    const { items } = await lab.dryRun(...flags);
    // `status` costs as much as the dry run, and can only be wrong unnoticed where little is to do.
    const status = items.length > 0 && items.length < 4 && flags.length === 0 ? await lab.status() : undefined;
    if (status) expect(status.current, `status says "current" though ${JSON.stringify(items[0])}`).toBe(false);
    return ({ processors }) => {
      for (const [name, { processed, skipped, failed, removed }] of Object.entries(processors)) {
        const own = items.filter(({ processor }) => processor === name);
        const certain = (action: string) => own.filter((item) => item.certain && item.action === action).length;
        const words = `${name} did ${JSON.stringify(processors[name])}, and the dry run said ${JSON.stringify(own)}`;
        expect(processed + skipped + failed, words).toBeGreaterThanOrEqual(certain("process"));
        expect(removed, words).toBeGreaterThanOrEqual(certain("remove"));
        if (own.length === 0) expect(processed + removed, words).toBe(0);
      }
    };
  },
};
