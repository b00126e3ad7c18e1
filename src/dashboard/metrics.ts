import type { Step } from "../engine/model/step.js";
import type { Snapshot } from "./protocol.js";

type Sample = readonly [labels: Readonly<Record<string, string>>, value: number | boolean];

function family(name: string, help: string, samples: readonly Sample[]): string {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(
      ([label, text]) => `${label}="${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
    );
    return `${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${Number(value)}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n${lines.join("")}`;
}

/** Prometheus's text format. */
export function metricsOf({ health, steps, sources, problemCounts }: Snapshot, running: readonly Step[]): string {
  const ofSources = (value: (source: Snapshot["sources"][number]) => number | boolean): Sample[] =>
    sources.map((source) => [{ source: source.name }, value(source)]);
  return [
    family("mafw_healthy", "1 unless work is paused or makes no progress.", [[{}, health.ok]]),
    family(
      "mafw_items",
      "Items by processor and state.",
      steps.flatMap(({ name, counts }) =>
        Object.entries(counts).map(([state, count]): Sample => [{ processor: name, state }, count]),
      ),
    ),
    family(
      "mafw_item_failures_total",
      "Failures since the last start or reload.",
      running.map(({ name, failures }) => [{ processor: name }, failures]),
    ),
    family(
      "mafw_last_run_timestamp_seconds",
      "When the processor last finished an item.",
      steps.flatMap(({ name, lastRanAt }): Sample[] => (lastRanAt ? [[{ processor: name }, lastRanAt / 1000]] : [])),
    ),
    family(
      "mafw_behind_seconds",
      "The age of the oldest change that the processor has yet to take in; 0 while it is current.",
      steps.map(({ name, behindSince }) => [{ processor: name }, behindSince ? (Date.now() - behindSince) / 1000 : 0]),
    ),
    family(
      "mafw_problems",
      "Standing problems by state.",
      Object.entries(problemCounts).map(([state, count]) => [{ state }, count]),
    ),
    family(
      "mafw_violations",
      "Standing violations by processor.",
      steps.map(({ name, violations }) => [{ processor: name }, violations]),
    ),
    family(
      "mafw_source_online",
      "1 if the folder can be seen.",
      ofSources(({ offline }) => !offline),
    ),
    family(
      "mafw_source_files",
      "Files in the source.",
      ofSources(({ files }) => files),
    ),
    family(
      "mafw_source_settling_files",
      "Files that are still being written.",
      ofSources(({ settling }) => settling),
    ),
    family("process_resident_memory_bytes", "Resident memory.", [[{}, process.memoryUsage.rss()]]),
    family("process_start_time_seconds", "When the process started.", [[{}, performance.timeOrigin / 1000]]),
  ].join("");
}
