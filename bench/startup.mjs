// Start-up, beside Node's own.
import { mafw, measure, numberFiles, race, report } from "./support/harness.mjs";

// Node reads these certificates at every start, which would flatter the ratios.
delete process.env.NODE_EXTRA_CA_CERTS;
const folder = await numberFiles(75);
const run =
  (...command) =>
  () =>
    measure(command, folder);
await run(...mafw, "sync", "lab.toml")();
const { node, version, sync } = await race(21, {
  node: run(process.execPath, "-e", "0"),
  version: run(...mafw, "--version"),
  sync: run(...mafw, "sync", "lab.toml"),
});
report("node -e 0", node.seconds * 1000, "ms");
report("mafw --version, over that", version.seconds / node.seconds, "times");
report("No-op sync of 75 files, over that", sync.seconds / node.seconds, "times", { atMost: 12 });
