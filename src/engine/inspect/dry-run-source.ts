import type { SourceEvent, SourceState } from "../../sources/protocol.js";
import type { SourceSettings } from "../../sources/settings.js";
import { Alarm } from "../../util/alarm.js";
import type { Stamp } from "../../util/stamp.js";
import { splitCompanions } from "../../util/stamp.js";
import type { Request } from "../engine.js";
import { deletionPolicy } from "../files/deletion-policy.js";
import { resultsOfFiles } from "../files/kept-results.js";
import { KnownDisks } from "../files/known-disks.js";
import { hasDisplacedMarks, markAfterMove, movedMarks, type SeenFile, unappliedMarks } from "../files/marked-items.js";
import { MissingFiles } from "../files/missing-files.js";
import { openSource, startSource } from "../files/open-source.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { PlannedItem } from "../model/item-states.js";
import { Marks } from "../model/marks.js";
import type { Step } from "../model/step.js";
import type { Outputs } from "../outputs/outputs.js";
import { planItems } from "../planning/plan-items.js";
import type { Columns } from "../schema/columns.js";
import { checksumIn } from "../store/reasons.js";
import type { PlannedAction, StepPlan } from "./planned-action.js";

type EventOf<Kind> = Extract<SourceEvent, { kind: Kind }>;

/** What one scan of a source finds. */
interface Scan {
  /** New and changed files that are not outputs, as the planner sees them. */
  readonly ready: readonly PlannedItem[];
  /** Of those files whose content decides. */
  readonly checksums: ReadonlyMap<string, string | undefined> | undefined;
  readonly gone: Pick<EventOf<"gone">, "paths" | "of" | "left">;
  readonly disks: readonly EventOf<"disks">[];
  readonly state: SourceState | undefined;
}

interface Parts {
  readonly outputs: Outputs;
  readonly columns: Columns;
}

/** Plans what a `sync` would do with a source's files, by the same rules on reruns, moves and deletions. */
export async function planSource(
  project: Tables & StepGraph & Environment,
  parts: Parts,
  step: Step,
  request: Request,
): Promise<Omit<StepPlan, "keptOutdated">> {
  const { toExclude, toInclude } = await unappliedMarks(project, step);
  const { ready, checksums, gone, state, ...scanned } = await scan(project, parts, step, toInclude);
  const wasExcluded = new Set((await project.ledger.excluded(step.id)).map(({ item }) => item));
  const losing = new Set((await project.ledger.entries(step.id, toExclude)).keys());
  const removals = (): PlannedAction[] =>
    [...losing].map((item) => ({ item, action: "remove", certain: true, reason: "excluded" }));
  if (state?.offline) return { actions: removals(), held: [], kept: [], excluded: [...wasExcluded], source: state };

  const missing = new MissingFiles(project, step);
  await missing.load(new Set(gone.paths));
  missing.add(gone.paths);
  const seen: SeenFile[] = [];
  for (const { key, entry, job } of ready) {
    const checksum = checksums?.get(key);
    const moved = !entry && checksum && (await missing.takeMoved(key, `file=${checksum}`, job?.file?.stamp as Stamp));
    seen.push({ key, checksum, entry: moved || entry });
  }
  const marks = marksAfterMoves(project, step, seen);
  const actions: PlannedAction[] = [];
  const formerNames: string[] = [];
  const excluded = new Set(wasExcluded);
  for (const [at, { key, entry, reason: stale, job }] of ready.entries()) {
    const { checksum, entry: former } = seen[at] as SeenFile;
    const moved = former !== undefined && former !== entry;
    if (moved) formerNames.push(former.item);
    if (marks.excludes(step, key)) {
      excluded.add(key);
      if (former && former.state !== "excluded") losing.add(former.item);
      continue;
    }
    // Its mark has gone on with the file that had this name.
    losing.delete(key);
    const isSame = checksum !== undefined && checksum === checksumIn(entry?.inputs ?? "");
    const reason = moved
      ? wasExcluded.has(former.item)
        ? "included"
        : "moved"
      : (stale ?? (isSame ? undefined : "file"));
    const companions = splitCompanions(job?.file?.stamp ?? "")[1];
    if (reason) actions.push({ item: key, action: "process", certain: true, reason });
    else if (companions !== splitCompanions(entry?.stamp ?? "")[1])
      actions.push({ item: key, action: "process", certain: false, reason: "companions" });
  }

  const disks = new KnownDisks(project, step);
  await disks.load();
  for (const event of scanned.disks) disks.see(event);
  const paths = gone.paths.filter((path) => missing.has(path));
  const included = new Set(gone.paths.filter((path) => !losing.has(path)));
  const withResults = new Set((await resultsOfFiles(project, step, included)).map(({ item }) => item));
  const policyFor = (lost: string[]): ReturnType<typeof deletionPolicy> =>
    deletionPolicy(step.declaration.source as SourceSettings, {
      ...gone,
      paths: lost,
      atFirst: 0,
      accepted: request.acceptDeletions ?? false,
      recorded: missing.states,
      disks,
      withResults,
    });
  const { dispositions } = policyFor(paths);
  // A file that is skipped under its new name has not moved but gone, which may bring on a hold.
  const atWorst = formerNames.length > 0 ? policyFor(gone.paths).dispositions : dispositions;
  const spared = { held: [] as string[], kept: [] as string[] };
  for (const [item, disposition] of dispositions) {
    if (wasExcluded.has(item) || losing.has(item)) continue;
    const reason = disposition === "unwanted" ? "no-rule" : "file-gone";
    if (disposition === "held" || disposition === "kept") spared[disposition].push(item);
    else actions.push({ item, action: "remove", certain: atWorst.get(item) === disposition, reason });
  }
  disks.review(() => spared.held);
  return {
    actions: [...removals(), ...actions],
    formerNames,
    excluded: [...excluded],
    ...spared,
    source: disks.shown(state),
  };
}

/** The marks as a real run would rewrite them. */
function marksAfterMoves(project: StepGraph, step: Step, files: readonly SeenFile[]): Marks {
  const moved = movedMarks(project, step, files);
  const marks = project.marks.all.map((mark) => {
    const file = moved.get(mark);
    return file ? markAfterMove(project, step, mark, file) : mark;
  });
  return new Marks(project.plan.folder, { marks, text: undefined });
}

/** Only the source's thread touches the files. */
async function scan(
  project: Tables & StepGraph & Environment,
  { outputs, columns }: Parts,
  step: Step,
  toInclude: readonly string[],
): Promise<Scan> {
  const alarm = new Alarm();
  const source = openSource(project, step, "preview", () => alarm.ring());
  const heard: SourceEvent[] = [];
  const all = <Kind extends SourceEvent["kind"]>(kind: Kind): EventOf<Kind>[] =>
    heard.filter((event): event is EventOf<Kind> => event.kind === kind);
  const listen = async (): Promise<void> => {
    while (!source.idle) {
      await alarm.wait();
      heard.push(...source.takeEvents());
    }
  };
  try {
    await startSource(project, step, source);
    source.look(toInclude);
    await listen();
    const stamps = new Map<string, Stamp>();
    for (const event of all("ready"))
      for (const [at, path] of event.paths.entries()) stamps.set(path, event.stamps[at] as Stamp);
    for (const path of outputs.among(all("places").at(-1)?.places ?? new Map(), [...stamps.keys()]))
      stamps.delete(path);
    const ready = await planItems(project, step, [...stamps.keys()], { columns, stamps });
    const gone = all("gone").at(-1) ?? { paths: [], of: 0, left: 0 };
    const mayHoldMarked = ready.length > 0 && (await hasDisplacedMarks(project));
    const undecided = ready.filter(
      ({ entry, action }) => mayHoldMarked || (entry ? action.kind === "run-if-changed" : gone.paths.length > 0),
    );
    source.checksum(undecided.map(({ key }) => key));
    await listen();
    return { ready, checksums: all("checksums")[0]?.checksums, gone, disks: all("disks"), state: source.state };
  } finally {
    source.close();
  }
}
