import type { SourceEvent } from "../../sources/protocol.js";
import type { SourceSettings } from "../../sources/settings.js";
import { Alarm } from "../../util/alarm.js";
import type { Request } from "../engine.js";
import { deletionPolicy } from "../files/deletion-policy.js";
import { KnownDisks } from "../files/known-disks.js";
import { readMissing } from "../files/missing-files.js";
import { openSource, startSource } from "../files/source-feed.js";
import type { Project } from "../model/project.js";
import type { Step } from "../model/step.js";
import type { Outputs } from "../outputs/outputs.js";
import type { LedgerEntry } from "../store/ledger.js";
import { checksumIn, explainReason, whyStale } from "../store/reasons.js";
import type { PlannedAction, StepPlan } from "./dry-run.js";

type EventOf<Kind> = Extract<SourceEvent, { kind: Kind }>;

/** Foresees what a `sync` would do with a source's files. Only the source's thread touches them. */
export async function previewSource(
  project: Project,
  outputs: Outputs,
  step: Step,
  request: Request,
): Promise<Omit<StepPlan, "keptOutdated">> {
  const alarm = new Alarm();
  const source = openSource(project, step, "preview", () => alarm.ring());
  const heard: SourceEvent[] = [];
  const all = <Kind extends SourceEvent["kind"]>(kind: Kind): EventOf<Kind>[] =>
    heard.filter((news): news is EventOf<Kind> => news.kind === kind);
  const listen = async (): Promise<void> => {
    while (!source.idle) {
      await alarm.wait();
      heard.push(...source.takeEvents());
    }
  };
  try {
    await startSource(project, step, source);
    await listen();
    const ready = all("ready").flatMap(({ paths }) => paths);
    const own = await outputs.among(all("places").at(-1)?.places ?? new Map(), ready);
    const paths = ready.filter((path) => !own.has(path));
    const gone = all("gone").at(-1) ?? { paths: [], of: 0, left: 0 };
    const entries =
      step.id === 0 ? new Map<string, LedgerEntry>() : await project.ledger.entries(step.id, [...paths, ...gone.paths]);
    source.checksum(
      paths.filter((path) => (entries.has(path) ? !whyStale(entries.get(path), step.recipe) : gone.paths.length > 0)),
    );
    await listen();
    if (source.state?.offline) return { actions: [], held: [], kept: [], source: source.state };

    const checksums = all("checksums")[0]?.checksums;
    const actions: PlannedAction[] = [];
    const vanished = new Set(gone.paths);
    const byChecksum = new Map<string | undefined, string[]>();
    for (const path of gone.paths) {
      const checksum = checksumIn(entries.get(path)?.inputs ?? "");
      if (checksum && !byChecksum.get(checksum)?.push(path)) byChecksum.set(checksum, [path]);
    }
    for (const path of paths) {
      const [entry, checksum] = [entries.get(path), checksums?.get(path)];
      const moved = !entry && vanished.delete(byChecksum.get(checksum)?.pop() ?? "");
      const same = checksum !== undefined && checksum === checksumIn(entry?.inputs ?? "");
      const reason = moved ? "moved" : (whyStale(entry, step.recipe) ?? (same ? undefined : "file"));
      if (reason) actions.push({ item: path, action: "process", certain: true, reason: explainReason(reason) });
    }

    const disks = new KnownDisks(project, step);
    await disks.load();
    for (const news of all("disks")) disks.see(news);
    const recorded = step.id === 0 ? [] : await readMissing(project.db, step.id);
    const { dispositions } = deletionPolicy(step.declaration.source as SourceSettings, {
      paths: [...vanished],
      of: gone.of,
      left: gone.left,
      atFirst: 0,
      accepted: request.acceptDeletions ?? false,
      recorded: new Map([...recorded].filter(([path]) => vanished.has(path))),
      disks,
      withResults: new Set([...vanished].filter((path) => entries.get(path)?.state === "done")),
    });
    const spared = { held: [] as string[], kept: [] as string[] };
    for (const [item, disposition] of dispositions) {
      const reason = disposition === "unwanted" ? "no rule matches it" : "its file is gone";
      if (disposition === "held" || disposition === "kept") spared[disposition].push(item);
      else actions.push({ item, action: "remove", certain: true, reason });
    }
    disks.review(() => spared.held);
    return { actions, ...spared, source: disks.shown(source.state) };
  } finally {
    source.close();
  }
}
