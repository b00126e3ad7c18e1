import { expect } from "vitest";
import type { Invariant } from "../family.js";
import { entered, originOf, rowsWith, valuesSetAside } from "../operations/entries.js";
import { placedRows } from "../snapshot.js";
import { firstFiles } from "../steps.js";
import type { World } from "../world.js";

/** The base names under which a file may be found now. A source's folder may have changed, so folders do not count. */
function namesOfFile(world: World, file: string) {
  const base = (path: string) => path.slice(path.lastIndexOf("/") + 1);
  const groups = [...world.memory(entered).namesOf].map(([content, paths]) => {
    const first = Object.entries(firstFiles).flatMap(([path, text]) => (text === content ? path : []));
    return [...paths, ...first].map(base);
  });
  const names = new Set([base(file)]);
  for (const name of names)
    for (const group of groups) if (group.includes(name)) for (const other of group) names.add(other);
  return { has: (path: string) => names.has(base(path)) };
}

/** Each entry is either on the row that it was entered on or set aside, and is back if that row is known to be. */
export const entriesKept: Invariant = {
  async atEnd(world) {
    const { entries, hasDeleted } = world.memory(entered);
    if (entries.length === 0) return;
    const [aside, tables] = [await valuesSetAside(world), await placedRows(world)];
    for (const entry of entries) {
      const about = `The entry ${JSON.stringify(entry)}`;
      const rows = await rowsWith(world, entry);
      const isAside = aside.includes(`${entry.table} ${entry.value}`);
      expect(rows.length + Number(isAside), `${about} is not in exactly one place`).toBe(1);
      for (const { file, label } of rows) {
        expect(label, `${about} is on another sample`).toBe(entry.label);
        expect(namesOfFile(world, entry.file).has(file), `${about} is on a row of ${file}`).toBe(true);
      }
      if (!isAside || entry.table !== "sample" || !entry.label || entry.kind === "correction" || hasDeleted) continue;
      const labels = (tables.get("sample") ?? []).map((row) => originOf(tables, row).label);
      expect(labels, `${about} is still set aside`).not.toContain(entry.label);
    }
  },
};
