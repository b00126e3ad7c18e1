// Time and memory with 1,000,000 files. It needs about 5 GB of disk.
import {
  forgetResults,
  mafw,
  measure,
  numberFiles,
  peakMegabytes,
  race,
  report,
  startWatch,
} from "./support/harness.mjs";

const folders = { small: await numberFiles(100_000), large: await numberFiles(1_000_000) };
for (const kind of ["cold", "no-op"]) {
  const sync = (folder) => () => {
    if (kind === "cold") forgetResults(folder);
    return measure([...mafw, "sync", "lab.toml"], folder);
  };
  const { small, large } = await race(1, { small: sync(folders.small), large: sync(folders.large) });
  report(`1,000,000 files, ${kind}`, large.seconds, "s");
  report("  over 100,000 files", large.seconds / small.seconds, "times", { atMost: 12 });
  report("  peak memory", large.megabytes, "MB", { atMost: 400 });
}
forgetResults(folders.large);
const watch = await startWatch(folders.large);
report("1,000,000 files, watch from cold: peak memory", peakMegabytes(watch.pid), "MB", { atMost: 800 });
await watch.stop();
