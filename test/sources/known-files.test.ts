import fc from "fast-check";
import { expect, test } from "vitest";
import { Expected, KnownFiles } from "../../src/sources/known-files.js";

// Enough folders that some are packed again and again.
const path = fc
  .tuple(fc.nat(150), fc.constantFrom("", "in/"), fc.constantFrom("a", "b", "µ"))
  .map(([folder, inner, name]) => `${folder === 0 ? "" : `d${folder}/`}${inner}${name}`);
const operation = fc.tuple(
  fc.constantFrom("set", "set", "delete", "addPacked"),
  fc.uniqueArray(path, { maxLength: 12 }),
  fc.nat(9),
);

test("known files behave as a map does, and a scan misses exactly those that it did not see", () => {
  const property = fc.property(
    fc.array(operation, { minLength: 60, maxLength: 120 }),
    fc.array(path, { minLength: 200, maxLength: 300 }),
    (operations, seen) => {
      const [known, model] = [new KnownFiles(), new Map<string, string>()];
      for (const [kind, paths, stamp] of operations) {
        if (kind === "addPacked")
          known.addPacked(
            paths
              .toSorted()
              .map((name) => `${name}\0${stamp}\0`)
              .join(""),
          );
        for (const name of paths) {
          if (kind !== "addPacked") known[kind](name, `${stamp}`);
          if (kind === "delete") model.delete(name);
          else model.set(name, `${stamp}`);
        }
      }
      expect(known.size).toBe(model.size);
      expect([...model.keys(), ...seen].map((name) => known.get(name))).toEqual(
        [...model.keys(), ...seen].map((name) => model.get(name)),
      );

      for (const folder of ["", "d7"]) {
        const expected = new Expected(known, [folder], []);
        for (const name of seen) expected.delete(name);
        const missed = [...model.keys()].filter(
          (name) => !seen.includes(name) && (folder === "" || name.startsWith(`${folder}/`)),
        );
        expect([...expected].sort()).toEqual(missed.sort());
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 20 });
});
