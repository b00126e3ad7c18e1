import type { Engine } from "../engine/engine.js";
import { heldMessage, type ReportedProblem } from "../engine/model/report.js";
import type { Plan } from "../steering/plan.js";
import { secretsOf } from "../steering/secrets.js";
import { shellWord } from "../util/shell-word.js";
import type { ProblemView, Snapshot } from "./protocol.js";
import { type SourceLayout, sourceLayouts } from "./source-layout.js";

export type Problems = Pick<Snapshot, "problems" | "problemCounts">;

const mostOfAKind = 20;
const longestMessage = 2000;

export const noProblems: Problems = {
  problems: [],
  problemCounts: { failed: 0, offline: 0, held: 0, violated: 0, skipped: 0 },
};

/** A command that works from any folder. With other filters than the `watch`, it would not be handed to it. */
function commandFor({ request }: Plan, name: string, ...rest: string[]): string {
  const filters = (request.filterFiles ?? []).flatMap((file) => ["--filter", file]);
  return ["mafw", name, request.file, ...filters, ...rest].map(shellWord).join(" ");
}

function remedyOf(finding: ReportedProblem, { project }: Engine): Pick<ProblemView, "remedy" | "command"> {
  const { plan } = project;
  const { processor, item, state, message } = finding;
  if (state === "failed")
    return { remedy: "Mend the cause and it reruns by itself, or:", command: commandFor(plan, "sync", "--retry") };
  if (state === "offline")
    return { remedy: "It clears once this can be read. To look now:", command: commandFor(plan, "sync") };
  if (state === "violated")
    return { remedy: "All data is kept. It clears once the data or the limit has changed.", command: undefined };
  const step = project.steps.find(({ name }) => name === processor);
  if (state === "skipped") {
    const remedy = step?.kind === "file" ? "Rename it, or list it under ignore." : "It reruns when its inputs change.";
    return { remedy, command: undefined };
  }
  const withheld = step?.recordProblems.find((problem) => problem.item === item && problem.message === message);
  return withheld
    ? { remedy: "To make this change:", command: commandFor(plan, "approve", withheld.id) }
    : { remedy: "If that is intended:", command: commandFor(plan, "sync", "--accept-deletions") };
}

/** Other items go by the names of folders, of converted files or of rows. */
function sourceOf(
  { processor, item, state }: ReportedProblem,
  { project }: Engine,
  sources: readonly SourceLayout[],
): string | undefined {
  if (state === "offline" || state === "held" || item === "" || item.endsWith("/")) return undefined;
  const problems = project.steps.find(({ name }) => name === processor)?.problems.values() ?? [];
  if (state === "violated" && ![...problems].some(({ label }) => label === item)) return undefined;
  return sources.find(
    ({ name, later, outputTables }) =>
      name === processor || (outputTables.length === 0 && later.some((step) => step.name === processor && step.route)),
  )?.name;
}

/** The file that just broke must not be lost among old failures. A step holds its problems in order of arrival. */
function newestFirst(findings: readonly ReportedProblem[], { project }: Engine): ReportedProblem[] {
  const places = new Map(
    project.steps.map(({ name, problems }) => [
      name,
      new Map([...problems.values()].map(({ label }, at) => [label, problems.size - at])),
    ]),
  );
  return findings
    .map((finding) => ({ finding, age: places.get(finding.processor)?.get(finding.item) ?? 0 }))
    .sort((a, b) => a.age - b.age)
    .map(({ finding }) => finding);
}

/** The newest few of each kind, the worst kind first. Files that are held together are one problem. */
export function problemsOf(engine: Engine): Problems {
  const findings = newestFirst(engine.problems(), engine);
  const sources = findings.length > 0 ? sourceLayouts(engine) : [];
  const problemCounts = { ...noProblems.problemCounts };
  const problems = (["offline", "failed", "violated", "held", "skipped"] as const).flatMap((state) => {
    const all = findings.filter((finding) => finding.state === state);
    problemCounts[state] = all.length;
    const shown = all.slice(0, all.every(({ message }) => message === heldMessage) ? 1 : mostOfAKind);
    return shown.map((finding, at) => ({
      ...finding,
      ...remedyOf(finding, engine),
      source: sourceOf(finding, engine, sources),
      message: secretsOf(engine.project.plan).hideInText(finding.message).slice(0, longestMessage),
      more: at === shown.length - 1 ? all.length - shown.length : 0,
    }));
  });
  return { problems, problemCounts };
}

export function withRejectedEdit({ problems, problemCounts }: Problems, plan: Plan, message: string): Problems {
  const problem: ProblemView = {
    processor: "mafw",
    item: "",
    state: "failed",
    message: `The old configuration still runs: ${message}`,
    remedy: "Correct the file and save it. To check it:",
    command: commandFor(plan, "check"),
    more: 0,
  };
  return { problems: [problem, ...problems], problemCounts: { ...problemCounts, failed: problemCounts.failed + 1 } };
}
