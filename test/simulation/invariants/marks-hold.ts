import { expect } from "vitest";
import { marksFileName } from "../../../src/steering/marks-file.js";
import type { Invariant } from "../family.js";
import { marked, marksOf } from "../operations/marks.js";
import { placedRows } from "../snapshot.js";

/** No excluded file has a row, wherever it has moved, and what the user wrote into the marks file is still there. */
export const marksHold: Invariant = {
  async atEnd(world) {
    if (!world.lab.exists(marksFileName)) return;
    const { badRuns, comments } = world.memory(marked);
    const tables = await placedRows(world);
    const imported = world.steps.flatMap(({ keys: { input_folder: folder, table } }) =>
      folder ? (tables.get(table as string) ?? []).map(({ row }) => `${folder}/${row.filename}`) : [],
    );
    const excluded = marksOf(world).flatMap(({ file, exclude }) => (exclude ? file : []));
    const isBad = (path: string) => excluded.includes(path) || badRuns.has(world.files.get(path) as string);
    expect(imported.filter(isBad), "Excluded files have rows").toEqual([]);
    for (const comment of comments) expect(world.lab.read(marksFileName)).toContain(comment);
  },
};
