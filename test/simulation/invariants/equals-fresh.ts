import type { Invariant } from "../family.js";
import { snapshot } from "../snapshot.js";

function without(lines: string[], others: string[]) {
  const rest = [...others];
  return lines.filter((line) => !rest.includes(line) || rest.splice(rest.indexOf(line), 1).length === 0);
}

/** Rows, their order within each item, outputs and the states of items equal those of a fresh `sync`. */
export const equalsFresh: Invariant = {
  async atEnd(world, fresh) {
    const [actual, expected] = [await snapshot(world), await snapshot(fresh)];
    const differences = [
      ...without(actual.lines, expected.lines).map((line) => `  only here:  ${line.slice(0, 200)}`),
      ...without(expected.lines, actual.lines).map((line) => `  only fresh: ${line.slice(0, 200)}`),
    ];
    if (differences.length === 0) return;
    const failures = (
      [
        ["here", actual],
        ["fresh", expected],
      ] as const
    ).flatMap(([where, { status }]) =>
      status.problems.map(({ processor, item, message }) => `  (${where}) ${processor} ${item}: ${message}`),
    );
    throw new Error(["The results differ from those of a fresh sync.", ...differences, ...failures].join("\n"));
  },
};
