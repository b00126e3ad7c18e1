import type { ItemExplanation } from "../engine/inspect/explain-item.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import type { Explanation } from "../engine/inspect/why.js";
import { explainPath } from "../engine/inspect/why.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { canonical } from "../util/checksum.js";
import type { JsonOptions } from "./options.js";
import { print, printJson } from "./output.js";
import { divertConsole } from "./signals.js";

/** An item that fills a folder may have thousands. */
const mostOutputs = 20;

const parametersLine = (parameters: ItemExplanation["parameters"]): string =>
  `Parameters: ${Object.entries(parameters)
    .map(([name, value]) => `${name} = ${canonical(value)}`)
    .join(", ")}`;

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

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
    ...outputs.slice(0, mostOutputs),
    ...(outputs.length > mostOutputs ? [`and ${(outputs.length - mostOutputs).toLocaleString("en")} more files`] : []),
  ];
  const remarkable = history.filter((event) => event.kind === "recipe" || event.kind === "overwritten");
  const details = [
    message,
    ranAt && `Ran at ${ranAt} because ${ranBecause}.`,
    dueBecause && `Due because ${dueBecause}.`,
    covers && `Covers ${covers}.`,
    method &&
      (method.maintained
        ? "After a change, it reads only the rows that changed."
        : `After a change, it reads all its rows again, because ${method.because}.`),
    reads.length > 0 && `Reads: ${reads.join(", ")}`,
    results.length > 0 && `Results: ${results.join(", ")}`,
    kind !== "input" && parametersLine(parameters),
    ...remarkable.map((event) => `At ${new Date(event.at).toISOString()}: ${event.message}`),
    note,
  ];
  const heading = `${processor}${item && item !== path ? `, ${item}` : ""}: ${state}`;
  return ["", heading, ...details.flatMap((detail) => (detail ? detail.split("\n").map((line) => `  ${line}`) : []))];
}

/** Parameters that stand under an item above are not repeated. */
function stepLines({ steps, items }: Explanation): string[] {
  const lines = steps.flatMap(({ processor, items: count, certain, parameters, filter, files }) => {
    const isTold = items.some((item) => item.processor === processor) || Object.keys(parameters).length === 0;
    const details = [
      ...(isTold ? [] : [parametersLine(parameters)]),
      ...(filter ? [`Filter: ${filter}`] : []),
      ...Object.entries(files).map(([name, checksum]) => `Uses: ${checksum}  ${name}`),
    ];
    const heading = `  ${processor}, ${certain ? "" : "perhaps, "}${counted(count, "item")}`;
    return [heading, ...details.map((line) => `    ${line}`)];
  });
  return lines.length > 0 ? ["", "Made through:", ...lines] : [];
}

function fileLines({ kind, files, doubts }: Explanation): string[] {
  // Two sources may each have a file of one name.
  const hasSeveralSources = new Set(files.flatMap(({ source }) => source ?? [])).size > 1;
  const list = (heading: string, isCertain: boolean): string[] => {
    const lines = files
      .filter(({ certain }) => certain === isCertain)
      .map(
        ({ name, checksum = "", source }) =>
          `  ${checksum.padEnd(16)}  ${name}${hasSeveralSources && source ? `  (${source})` : ""}`,
      );
    return lines.length > 0
      ? ["", heading, ...lines, ...(lines.length > 5 ? [`  ${counted(lines.length, "file")}`] : [])]
      : [];
  };
  return [
    ...list(kind === "input" ? "Checksum (XXH64):" : "Comes from:", true),
    ...list("May have come from:", false),
    ...(doubts.length > 0 ? ["", ...doubts] : []),
  ];
}

export async function whyCommand(file: string, path: string, { json }: JsonOptions): Promise<number> {
  divertConsole();
  const explanation = await inspect(await loadProjectPlan({ file }), (project) => explainPath(project, path));
  const { summary, items, mark, excluded } = explanation;
  if (json) printJson(explanation);
  else {
    print([
      `${explanation.path}: ${summary}`,
      ...(mark?.note ? [`Note: ${mark.note}`] : []),
      ...items.flatMap((explained) => itemLines(explained, explanation)),
      ...stepLines(explanation),
      ...fileLines(explanation),
      ...(excluded ? [`Marks exclude ${excluded} more; \`mafw mark\` lists them.`] : []),
    ]);
  }
  return 0;
}
