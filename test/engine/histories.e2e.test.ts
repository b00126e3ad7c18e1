import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { apply, history, project, results } from "../support/histories.js";
import { Lab } from "../support/lab.js";

// Raise these to search further.
const count = Number(process.env.MAFW_TEST_HISTORIES ?? 2);
const seed = Number(process.env.MAFW_TEST_SEED ?? 20261218);

for (const [index, kind] of databases.entries()) {
  describe.skipIf(!kind.available).each(["sync", "watch"])(`${kind.name}, under %s`, (mode) => {
    const histories = fc.sample(history, { numRuns: count, seed: seed + 2 * index + Number(mode === "watch") });

    test.each(histories.map((rounds, at) => ({ rounds, at })))(
      "history $at ends as a fresh sync does",
      async ({ rounds }) => {
        const lab = await Lab.open(project, kind);
        const watch = mode === "watch" ? await lab.watch() : undefined;
        if (!watch) await lab.sync();
        for (const round of rounds) {
          for (const step of round) apply(lab, step);
          await (watch ? lab.settled() : lab.sync());
        }
        // A last `sync` is needed only to release a hold; it must not cover for what `watch` left undone.
        const held = (await lab.status()).problems.some(({ state }) => state === "held");
        await watch?.stop();
        if (held) await lab.sync("--accept-deletions");

        const raw = lab.list("raw").map((name) => [`raw/${name}`, lab.read(`raw/${name}`)]);
        const { "raw/c0_0C.csv": _, ...code } = project;
        const steering = lab.read("lab.toml").replace(/\[DBConfiguration\]\n.*/, "");
        const fresh = await Lab.open(
          { ...code, "lab.toml": steering, "raw/.keep": "", ...Object.fromEntries(raw) },
          kind,
        );
        await fresh.sync();
        expect(await results(lab), JSON.stringify(rounds)).toEqual(await results(fresh));
      },
    );
  });
}
