// A plugin that only computes, on one thread and on two.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { forgetResults, mafw, measure, numberFiles, race, report } from "./support/harness.mjs";

const steering = 'processors_to_run = ["Importer", "Busy"]\nplugins = ["./busy.ts"]\n[Importer]\ninput_folder = "raw"';
const folder = await numberFiles(200, { steering });
writeFileSync(
  join(folder, "busy.ts"),
  `import { Processor } from "mafw";
export class Busy extends Processor.with({ forEach: "input_file", writes: ["result"] }) {
  override process(): void {
    let value = Number(this.item.id);
    for (let turn = 0; turn < 10_000_000; turn++) value = Math.sqrt(value + turn);
    this.emit("result", { value });
  }
}`,
);
const on = (jobs) => () => {
  forgetResults(folder);
  return measure([...mafw, "sync", "lab.toml", "--jobs", jobs], folder);
};
const { one, two } = await race(3, { one: on("1"), two: on("2") });
report("200 items on one thread", one.seconds, "s");
report("  two threads are faster by", one.seconds / two.seconds, "times", { atLeast: 1.7 });
