import fc from "fast-check";
import { type Family, noArguments, operation, pick } from "../family.js";
import { pickFrom, type World } from "../world.js";

/** Catching up with a small change takes about ten commits, and a first `sync` over a hundred. */
const commit = fc.oneof({ withCrossShrink: true }, { weight: 3, arbitrary: fc.nat(12) }, fc.nat(130));
const crashPoint = { commit, when: fc.constantFrom("before" as const, "after" as const) };

export async function prune(world: World) {
  world.tell("prune");
  await world.lab.stop();
  await world.lab.prune();
}

export const commands: Family = {
  operations: {
    catchUp: operation(16, noArguments, (world) => world.catchUp()),
    sync: operation(2, fc.record({ flag: fc.constantFrom("--accept-deletions", "--retry") }), (world, { flag }) =>
      world.catchUp(flag),
    ),
    force: operation(1, fc.record({ pick }), (world, { pick }) =>
      world.catchUp("--force", pickFrom(world.steps, pick)?.name as string),
    ),
    prune: operation(1, noArguments, prune),
    crash: operation(9, fc.record(crashPoint), async (world, { commit, when }) => {
      const died = await world.lab.crash({ commit, when });
      world.tell(died ? `crash ${when} commit ${commit}` : "catch up");
    }),
    /** The next operation comes in the middle of the work. */
    letWatchBegin: operation(6, fc.record({ turns: fc.nat(30) }), async (world, { turns }) => {
      if (!world.lab.isWatching) return;
      world.tell(`let watch work for ${turns} turns`);
      await world.lab.work(turns);
    }),
    stopWatch: operation(1, noArguments, async (world) => {
      if (world.lab.isWatching) world.tell("stop watch");
      await world.lab.stop();
    }),
  },
};
