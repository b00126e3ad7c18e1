// The Archive from scratch, beside the least that any tool must do.
import { inBench, measure, race, removeAll, report, reportRun } from "../support/harness.mjs";
import { archiveLab, mafwFromScratch } from "../support/labs.mjs";

const folder = await archiveLab();
const { mafw, floor } = await race(3, {
  mafw: () => mafwFromScratch(folder),
  floor: () => {
    removeAll(folder, "floor.db");
    return measure([process.execPath, inBench("rivals/floor.mjs")], folder);
  },
});
reportRun("Archive from scratch: mafw", mafw);
reportRun("Archive from scratch: the floor", floor);
report("  mafw over the floor", mafw.seconds / floor.seconds, "times", { atMost: 2 });
