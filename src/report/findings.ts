import { planSync } from "../engine/inspect/dry-run.js";
import { explainAction } from "../engine/inspect/planned-action.js";
import type { Status } from "../engine/inspect/status.js";
import type { Project } from "../engine/model/project.js";
import { castsDoubt, type ReportedProblem } from "../engine/model/report.js";
import { secretsOf } from "../steering/secrets.js";
import { counted, foldedLines, type Html, html } from "./html.js";

interface Finding {
  readonly processor: string;
  readonly item: string;
  readonly message: string;
}

/** What a reader must know before trusting the results. */
export interface FindingGroup {
  readonly id: string;
  readonly title: string;
  readonly tone: "bad" | "warn" | "plain";
  readonly findings: readonly Finding[];
}

/** The rest of a group is folded away, and not printed. */
const mostShown = 50;

async function waitingWork(project: Project, { processors }: Status): Promise<Finding[]> {
  if (Object.values(processors).every(({ waiting }) => waiting === 0)) return [];
  const plans = await planSync(project);
  return project.listed.flatMap((step) => [
    ...(plans.get(step)?.actions ?? []).map(({ item, action, certain, reason }) => ({
      processor: step.name,
      item,
      message: `It ${certain ? "has yet to" : "may have to"} ${action === "remove" ? "be removed" : "run"}, because ${explainAction(reason)}.`,
    })),
    ...[...step.problems.values()]
      .filter(({ state }) => state === "waiting")
      .map(({ label, message }) => ({ processor: step.name, item: label, message })),
  ]);
}

function stepFindings({ processors, unmaintained }: Status): Finding[] {
  const ofSteps = Object.entries(processors).flatMap(([processor, { blocked, covers, kept }]) =>
    [
      blocked > 0 && `${counted(blocked, "item")} cannot run until an earlier step succeeds.`,
      covers && `It covers only ${covers}.`,
      kept > 0 && `The results of ${counted(kept, "file")} are kept without the files, so they cannot be reproduced.`,
    ].flatMap((message) => (message ? { processor, item: "", message } : [])),
  );
  const left = unmaintained.map(({ processor, items }) => ({
    processor,
    item: "",
    message: `The results of ${counted(items, "item")} are no longer maintained.`,
  }));
  return [...ofSteps, ...left];
}

/** The groups that have any findings, the worst first. */
export async function findingsOf(project: Project, status: Status): Promise<FindingGroup[]> {
  const { problems, marks = [], warnings = [] } = status;
  const having = (...states: ReportedProblem["state"][]): Finding[] =>
    problems.filter(({ state }) => states.includes(state));
  const marked = (exclude: boolean): Finding[] =>
    marks
      .filter((mark) => Boolean(mark.exclude) === exclude && !mark.unused)
      .map(({ file, note }) => ({ processor: "", item: file, message: note ?? "No reason was given." }));
  const doubts = warnings.map((warning) => ({ ...warning, processor: "", item: "" }));
  const notCurrent = [
    ...having("offline", "held"),
    ...doubts.filter(castsDoubt),
    ...(await waitingWork(project, status)),
  ];
  const groups: FindingGroup[] = [
    { id: "failed", title: "Failed", tone: "bad", findings: having("failed") },
    { id: "limits", title: "Out of limits", tone: "bad", findings: having("violated") },
    { id: "not-current", title: "Not current", tone: "warn", findings: notCurrent },
    { id: "excluded", title: "Excluded", tone: "plain", findings: marked(true) },
    { id: "skipped", title: "Skipped", tone: "plain", findings: having("skipped") },
    {
      id: "notes",
      title: "Notes",
      tone: "plain",
      findings: [...stepFindings(status), ...doubts.filter((one) => !castsDoubt(one)), ...marked(false)],
    },
  ];
  const secrets = secretsOf(project.plan);
  return groups
    .filter(({ findings }) => findings.length > 0)
    .map((group) => ({
      ...group,
      findings: secrets.hideInMessages(group.findings),
    }));
}

export function findingSection({ id, title, tone, findings }: FindingGroup): Html {
  const entries = findings
    .slice(0, mostShown)
    .map(
      ({ processor, item, message }) =>
        html`<li>${(item || processor) && html`<p><b>${item || processor}</b> <span class="muted">${item && processor}</span></p>`}<p class="message">${message}</p></li>`,
    );
  const rest = findings
    .slice(mostShown)
    .map(({ processor, item, message }) => `${[processor, item].filter(Boolean).join(", ")}: ${message}`);
  return html`<section id="${id}"><h2>${title}</h2><ul class="findings ${tone}">${entries}</ul>
${rest.length > 0 && foldedLines(`${rest.length.toLocaleString("en")} more`, rest)}</section>`;
}
