// Cold and no-op `sync`, beside the floor, doit and Snakemake. A rival that is not installed is left out.
import { spawnSync } from "node:child_process";
import { forgetResults, inBench, mafw, measure, numberFiles, race, removeAll, report } from "./support/harness.mjs";

const tools = {
  mafw: { command: [...mafw, "sync", "lab.toml"], forget: forgetResults },
  floor: { command: [process.execPath, inBench("rivals/floor.mjs")], files: ["floor.db"] },
  doit: {
    command: ["/usr/bin/python3", "-B", "-m", "doit", "-f", inBench("rivals/dodo.py"), "-d", "."],
    files: ["doit.db", "doit.json"],
    probe: ["/usr/bin/python3", "-c", "import doit"],
  },
  Snakemake: {
    command: ["snakemake", "--cores", "all", "--quiet", "-s", inBench("rivals/Snakefile")],
    files: ["snakemake.db", "values", ".snakemake"],
    probe: ["snakemake", "--version"],
  },
};
const onlyFloor = process.argv.includes("--only-floor");

async function compare(count, rounds, names, targets) {
  const present = names.filter((name) => {
    const { probe } = tools[name];
    const found = !probe || (!onlyFloor && spawnSync(probe[0], probe.slice(1)).status === 0);
    if (!found) console.log(`${name} is left out.`);
    return found;
  });
  if (present.length === 1) return;
  const folder = await numberFiles(count);
  for (const kind of ["cold", "no-op"]) {
    const contender = (name) => () => {
      const { command, forget, files } = tools[name];
      if (kind === "cold") forget ? forget(folder) : removeAll(folder, ...files);
      return measure(command, folder);
    };
    const results = await race(rounds, Object.fromEntries(present.map((name) => [name, contender(name)])));
    const title = `${count.toLocaleString("en")} files, ${kind}`;
    for (const [name, { seconds, megabytes }] of Object.entries(results))
      report(`${title}: ${name} (${megabytes.toFixed(0)} MB)`, seconds, "s");
    for (const name of present.slice(1)) {
      const ratio = results.mafw.seconds / results[name].seconds;
      if (name === "floor") report(`${title}: mafw over the floor`, ratio, "times", targets[kind][name]);
      else report(`${title}: faster than ${name}`, 1 / ratio, "times", targets[kind][name]);
    }
  }
}

await compare(100_000, 3, ["mafw", "floor", "doit"], {
  cold: { doit: { atLeast: 3 } },
  "no-op": { floor: { atMost: 1.4 }, doit: { atLeast: 5 } },
});
await compare(1000, 1, ["mafw", "Snakemake"], { cold: {}, "no-op": {} });
