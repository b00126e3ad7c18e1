import { inspect, viewProject } from "../engine/inspect/read-only-project.js";
import { Pruner } from "../engine/prune/pruner.js";
import { findUnmaintained, summarise, type UnmaintainedSummary } from "../engine/prune/unmaintained.js";
import type { Configuration } from "./config/configuration.js";
import { acquireLock, announcing } from "./lock/acquire-lock.js";
import { Writer } from "./lock/writer.js";
import { type SyncOptions, type SyncResult, sync } from "./sync.js";

export interface Pruned {
  readonly unmaintained: readonly UnmaintainedSummary[];
  readonly trashed: readonly string[];
  /** Of bringing up to date what had used the results, if anything had. */
  readonly consequences?: SyncResult | undefined;
}

/** Undefined if it was stopped while it waited for the lock. */
export async function prune(configuration: Configuration, options: SyncOptions): Promise<Pruned | undefined> {
  const { plan } = configuration;
  // With nothing to do, a running `watch` is not disturbed, and no database is made.
  const idle = await inspect(
    plan,
    async ({ absent, identity }) => !absent.some(({ steering }) => steering.includes(identity.name)),
  );
  if (idle && (await inspect(plan, findUnmaintained)).length === 0) return { unmaintained: [], trashed: [] };

  const writer = await Writer.connect(plan, options.log);
  let pruned: Pruned & { readonly leftWork: boolean };
  try {
    if ((await acquireLock(writer, { ...options, command: "prune", plan })) !== "locked") return undefined;
    pruned = await announcing(writer, async () => {
      const project = await viewProject(plan, writer.db);
      const found = await findUnmaintained(project);
      const trashed = await new Pruner(project).prune(found);
      return { unmaintained: summarise(found), trashed, leftWork: project.steps.some(({ due }) => !due.isEmpty) };
    });
  } finally {
    await writer.close();
  }
  const alreadyRan = plan.steps.map(({ name }) => name);
  return { ...pruned, consequences: pruned.leftWork ? await sync(configuration, { alreadyRan }, options) : undefined };
}
