import type { SourceEvent, SourceState } from "../../sources/protocol.js";
import type { SourceSettings } from "../../sources/settings.js";
import { Alarm } from "../../util/alarm.js";
import type { Stamp } from "../../util/stamp.js";
import { splitCompanions } from "../../util/stamp.js";
import type { Request } from "../engine.js";
import { deletionPolicy } from "../files/deletion-policy.js";
import { resultsOfFiles } from "../files/kept-results.js";
import { KnownDisks } from "../files/known-disks.js";
import { MissingFiles } from "../files/missing-files.js";
import { openSource, startSource } from "../files/source-feed.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { PlannedItem } from "../model/item-states.js";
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
  const { ready, checksums, gone, state, ...scanned } = await scan(project, parts, step);
  if (state?.offline) return { actions: [], held: [], kept: [], source: state };

  const missing = new MissingFiles(project, step);
  await missing.load(new Set(gone.paths));
  missing.add(gone.paths);
  const actions: PlannedAction[] = [];
  const formerNames: string[] = [];
  for (const { key, entry, reason: stale, job } of ready) {
    const checksum = checksums?.get(key);
    const moved = !entry && checksum && (await missing.takeMoved(key, `file=${checksum}`, job?.file?.stamp as Stamp));
    const isSame = checksum !== undefined && checksum === checksumIn(entry?.inputs ?? "");
    if (moved) formerNames.push(moved.item);
    const reason = moved ? "moved" : (stale ?? (isSame ? undefined : "file"));
    const companions = splitCompanions(job?.file?.stamp ?? "")[1];
    if (reason) actions.push({ item: key, action: "process", certain: true, reason });
    else if (companions !== splitCompanions(entry?.stamp ?? "")[1])
      actions.push({ item: key, action: "process", certain: false, reason: "companions" });
  }

  const disks = new KnownDisks(project, step);
  await disks.load();
  for (const event of scanned.disks) disks.see(event);
  const paths = gone.paths.filter((path) => missing.has(path));
  const withResults = new Set((await resultsOfFiles(project, step, new Set(gone.paths))).map(({ item }) => item));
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
    const reason = disposition === "unwanted" ? "no-rule" : "file-gone";
    if (disposition === "held" || disposition === "kept") spared[disposition].push(item);
    else actions.push({ item, action: "remove", certain: atWorst.get(item) === disposition, reason });
  }
  disks.review(() => spared.held);
  return { actions, formerNames, ...spared, source: disks.shown(state) };
}

/** Only the source's thread touches the files. */
async function scan(project: Tables & StepGraph & Environment, { outputs, columns }: Parts, step: Step): Promise<Scan> {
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
    await listen();
    const stamps = new Map<string, Stamp>();
    for (const event of all("ready"))
      for (const [at, path] of event.paths.entries()) stamps.set(path, event.stamps[at] as Stamp);
    for (const path of outputs.among(all("places").at(-1)?.places ?? new Map(), [...stamps.keys()]))
      stamps.delete(path);
    const ready = await planItems(project, step, [...stamps.keys()], { columns, stamps });
    const gone = all("gone").at(-1) ?? { paths: [], of: 0, left: 0 };
    const undecided = ready.filter(({ entry, action }) =>
      entry ? action.kind === "run-if-changed" : gone.paths.length > 0,
    );
    source.checksum(undecided.map(({ key }) => key));
    await listen();
    return { ready, checksums: all("checksums")[0]?.checksums, gone, disks: all("disks"), state: source.state };
  } finally {
    source.close();
  }
}
