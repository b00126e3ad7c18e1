import type { ItemExplanation } from "../engine/inspect/explain-item.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import type { Explanation } from "../engine/inspect/why.js";
import { explainPath } from "../engine/inspect/why.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { canonical } from "../util/checksum.js";
import type { JsonOptions } from "./options.js";
import { print, printJson } from "./output.js";
import { divertConsole } from "./signals.js";

function itemLines(explained: ItemExplanation, { path, kind }: Explanation): string[] {
  const {
    processor,
    item,
    state,
    message,
    ranAt,
    ranBecause,
    dueBecause,
    covers,
    method,
    rows,
    outputs,
    reads,
    note,
    parameters,
    history,
  } = explained;
  const results = [
    ...Object.entries(rows).map(
      ([table, count]) => `${count.toLocaleString("en")} ${count === 1 ? "row" : "rows"} of ${table}`,
    ),
    ...outputs,
  ];
  const remarkable = history.filter((event) => event.kind === "recipe" || event.kind === "overwritten");
  const details = [
    message,
    ranAt && `Ran at ${ranAt} because ${ranBecause}.`,
    dueBecause && `Due because ${dueBecause}.`,
    covers && `Covers ${covers}.`,
    method &&
      (method.maintained
        ? "Maintained: it reads only the rows that changed."
        : `Reads all its rows each time, because ${method.because}.`),
    reads.length > 0 && `Reads: ${reads.join(", ")}`,
    results.length > 0 && `Results: ${results.join(", ")}`,
    kind !== "input" &&
      `Parameters: ${Object.entries(parameters)
        .map(([name, value]) => `${name} = ${canonical(value)}`)
        .join(", ")}`,
    ...remarkable.map((event) => `At ${new Date(event.at).toISOString()}: ${event.message}`),
    note,
  ];
  const heading = `${processor}${item && item !== path ? `, ${item}` : ""}: ${state}`;
  return ["", heading, ...details.flatMap((detail) => (detail ? detail.split("\n").map((line) => `  ${line}`) : []))];
}

export async function whyCommand(file: string, path: string, { json }: JsonOptions): Promise<number> {
  divertConsole();
  const explanation = await inspect(await loadProjectPlan({ file }), (project) => explainPath(project, path));
  const { summary, items, files, fileCount, kind, mark, excluded } = explanation;
  if (json) printJson(explanation);
  else {
    const listed = files.map(({ name, checksum }) => `  ${checksum ?? "".padEnd(16)}  ${name}`);
    const more = fileCount > files.length ? [`  ... and ${fileCount - files.length} more`] : [];
    const origin =
      files.length === 0 ? [] : ["", kind === "input" ? "Checksum (XXH64):" : "Comes from:", ...listed, ...more];
    print([
      `${explanation.path}: ${summary}`,
      ...(mark?.note ? [`Note: ${mark.note}`] : []),
      ...items.flatMap((explained) => itemLines(explained, explanation)),
      ...origin,
      ...(excluded ? [`Marks exclude ${excluded} more; \`mafw mark\` lists them.`] : []),
    ]);
  }
  return 0;
}
