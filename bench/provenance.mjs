// `mafw why` and `mafw report` on the Runs and Archive labs, beside a `status`, which looks at the same files.
import { importAndRead, mafw, measure, numberFiles, report, reportRun } from "./support/harness.mjs";
import { queryPerRun, runsLab, scaled, steeringWith } from "./support/labs.mjs";

const histogram = (table, x, more = "") => `table_name = "${table}"\nkind = "hist"\nx = "${x}"\n${more}`;

async function compare(name, folder, plots) {
  await measure([...mafw, "sync", "lab.toml"], folder);
  const status = await measure([...mafw, "status", "lab.toml"], folder);
  reportRun(`${name}: status`, status);
  for (const command of [...plots.map((plot) => ["why", "lab.toml", plot]), ["report", "lab.toml"]]) {
    const run = await measure([...mafw, ...command], folder);
    reportRun(`${name}: ${command.join(" ")}`, run);
    report("  over status", run.seconds / status.seconds, "times");
  }
}

const steering = steeringWith({
  ...queryPerRun,
  "Plotter#runs": histogram("run_summary", "mean_v", 'output = "runs.png"'),
  "Plotter#rows": histogram("reading", "voltage_v", 'where_clause = "temperature_c > 27"\noutput = "rows.png"'),
});
await compare("Runs", await runsLab({ steering }), ["runs.png", "rows.png"]);

const withPlot = `${importAndRead.replace("]", ', "Plotter"]')}\n[Plotter]\n${histogram("reading", "value", 'output = "all.png"')}`;
await compare("Archive", await numberFiles(scaled(100_000), { steering: withPlot }), ["all.png"]);
