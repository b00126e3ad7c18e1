import fc from "fast-check";
import { ensureStandardTables } from "../../src/db/models/standard-tables.js";
import { ensureFormat } from "../../src/engine/store/format.js";
import type { DatabaseKind } from "../support/databases.js";
import { prune } from "./operations/commands.js";
import { createView, noteView, viewDefinitions } from "./operations/own-tables.js";
import { newStep } from "./operations/steering.js";
import { families, invariants } from "./parts.js";
import { firstFiles, templates } from "./steps.js";
import { World } from "./world.js";

/** Each flag is off unless it is given. */
export interface History {
  /** The engine catches up under `watch`, not by `sync`. */
  watch?: boolean;
  /** The operations begin before the first `sync`. */
  empty?: boolean;
  /** Files look an hour old, so that the engine trusts their stamps. */
  aged?: boolean;
  /** One item runs at a time. */
  serial?: boolean;
  /** The optional steps that are there from the start, by role. */
  with?: string[];
  /** The other steps that are not. */
  without?: string[];
  operations: ({ do: string } & Record<string, unknown>)[];
}

const operations = Object.fromEntries(families.flatMap((family) => Object.entries(family.operations)));

const anyOperation = fc.oneof(
  ...Object.entries(operations).map(([name, { weight, arguments: given }]) => ({
    weight,
    arbitrary: given.map((values) => ({ do: name, ...values })),
  })),
);

/** True once in so many times. It shrinks to false. */
const oneIn = (times: number) => fc.nat(times - 1).map((drawn) => drawn === times - 1);
const optionalRoles = Object.keys(templates).filter((role) => templates[role]?.optional);

/** A history's cost grows with the square of the lab's tables, so most start from a part of it. */
const leftOut = fc.oneof(
  { withCrossShrink: true },
  { weight: 3, arbitrary: fc.constant(["sheets", "samples", "scaled", "byBatch", "overView"]) },
  { weight: 2, arbitrary: fc.constant(["sheets", "samples", "scaled", "byBatch", "trace"]) },
  { weight: 3, arbitrary: fc.constant(["overView", "trace"]) },
  { weight: 1, arbitrary: fc.constant([]) },
);

export const histories: fc.Arbitrary<History> = fc
  .record({
    operations: fc.array(anyOperation, { maxLength: 16, size: "max" }),
    watch: oneIn(2),
    empty: oneIn(4),
    aged: oneIn(2),
    serial: oneIn(4),
    with: fc.tuple(...optionalRoles.map(() => oneIn(6))).map((drawn) => optionalRoles.filter((_, at) => drawn[at])),
    without: leftOut,
  })
  .map(({ operations, ...start }) => {
    const given = Object.entries(start).filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
    return { ...Object.fromEntries(given), operations };
  });

/** Lives through a history, and throws if an invariant breaks. */
export async function runHistory(history: History, kind: DatabaseKind) {
  const endings: (() => void | Promise<void>)[] = [];
  const { now } = Date;
  const world = await World.open(kind, (action) => endings.unshift(action));
  try {
    await begin(world, history);
    for (const { do: name, ...given } of history.operations) {
      if (!operations[name]) throw new Error(`No operation is called "${name}".`);
      await operations[name].apply(world, given as never);
      for (const family of families) await family.afterOperation?.(world, name);
    }
    await finish(world);
    const fresh = await freshCopy(world);
    for (const invariant of invariants) await invariant.atEnd?.(world, fresh);
  } catch (error) {
    const story = world.story.map((event) => `  ${event}`).join("\n");
    const replay = `MAFW_TEST_REPLAY='${JSON.stringify(history).replaceAll("'", "\\u0027")}' npm run simulate`;
    throw new Error(`${(error as Error).message}\n\nAfter:\n${story}\n\nTo replay it:\n${replay}\n`, { cause: error });
  } finally {
    Date.now = now;
    for (const end of endings) await end();
  }
}

async function begin(world: World, history: History) {
  const { lab } = world;
  for (const [path, content] of Object.entries(firstFiles)) world.write(path, content);
  const roles = Object.keys(templates).filter((role) => !templates[role]?.optional && !history.without?.includes(role));
  world.steps = roles.map(newStep);
  world.saveSteering();
  lab.jobs = history.serial ? 1 : 2;

  world.catchUp = async (...flags) => {
    world.tell(["catch up", ...flags].join(" "));
    if (history.watch) {
      await (lab.isWatching ? lab.settled() : lab.watch());
      await (flags.length > 0 ? lab.sync(...flags) : lab.settled());
      return;
    }
    const checks = [];
    for (const invariant of invariants) checks.push(await invariant.beforeSync?.(world, flags));
    const report = await lab.sync(...flags);
    for (const check of checks) await check?.(report);
  };

  const view = roles.includes("overView") ? viewDefinitions[0] : undefined;
  if (!history.empty) {
    await world.startFrom(`synced ${roles}`, async () => {
      await lab.sync();
      if (view) await createView(world, view).then(() => lab.sync());
    });
    noteView(world, view);
  }
  world.steps.push(...(history.with ?? []).map(newStep));
  world.saveSteering();
  const { now } = Date;
  if (history.aged) Date.now = () => now() + 3_600_000;
  if (history.empty) return;
  // This also learns the stamps of a copy's files.
  await (history.watch ? lab.watch() : lab.sync());
  world.story.length = 0;
}

/** Further commands run only where they are needed, so that they do not cover for what `watch` left undone. */
async function finish(world: World) {
  for (const family of families) await family.finish?.(world);
  await world.catchUp();
  const { problems, unmaintained } = await world.status();
  if (problems.some(({ state }) => state === "held" || state === "offline")) await world.catchUp("--accept-deletions");
  if (unmaintained.length > 0) await prune(world);
}

async function freshCopy(world: World) {
  const fresh = await world.copy();
  await fresh.startFrom("only the engine's own tables", async () => {
    const db = await fresh.client();
    await ensureFormat(db, await db.describe());
    await ensureStandardTables(db, []);
  });
  for (const family of families) await family.prepareFresh?.(world, fresh);
  await fresh.catchUp();
  for (const family of families) await family.completeFresh?.(world, fresh);
  return fresh;
}
