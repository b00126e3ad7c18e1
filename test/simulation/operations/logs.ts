import { appendFileSync, utimesSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { type Family, operation, pick } from "../family.js";
import { pickFrom, type World } from "../world.js";

const logs = () => ({ written: false, time: 2_000_000 });
const runs = (world: World) => [...world.files.keys()].filter((path) => /^raw\/.*_r\d\.csv$/.test(path)).sort();

/** Changes a file in place, and gives a running `watch` the time to notice. */
async function change(world: World, path: string, content: string, seconds = 0.1) {
  const old = world.files.get(path) ?? "";
  const memory = world.memory(logs);
  world.files.set(path, content);
  if (content.startsWith(old)) appendFileSync(world.lab.path(path), content.slice(old.length));
  else writeFileSync(world.lab.path(path), content);
  // Two writes may fall into one tick of the filesystem's clock, where a logger's would not.
  utimesSync(world.lab.path(path), ++memory.time, memory.time);
  memory.written = true;
  world.lab.notify(path);
  if (world.lab.isWatching) await world.lab.advance(seconds);
}

const cell = fc.oneof(
  { withCrossShrink: true },
  { weight: 15, arbitrary: fc.constantFrom("1", "2", "3", "2.5") },
  fc.constantFrom("", "high", "007", "1\n# restart", "1\n\nTotal,9"),
);
/** `torn` characters of each line come only with the next write. */
const burst = {
  cells: fc.array(cell, { minLength: 3, maxLength: 5 }),
  torn: fc.constantFrom(0, 0, 1, 2),
  pause: fc.constantFrom(0.1, 1, 12),
};

async function log(
  world: World,
  path: string,
  { cells, torn, pause }: { cells: string[]; torn: number; pause: number },
) {
  let content = world.files.get(path) as string;
  world.tell(`log ${JSON.stringify(cells)} to ${path}, ${pause} s apart, each write short of ${torn} characters`);
  for (const value of cells) {
    content += `${content.split("\n").length % 100},${value}${content.includes("extra") ? ",1" : ""}\n`;
    await change(world, path, content.slice(0, content.length - torn), pause);
  }
}

/** Comment lines, enough for a file's old bytes to be trusted between checks. */
const padding = `#${" ".repeat(3000)}.\n`.repeat(45);

/** What loggers do to their files. */
export const growingLogs: Family = {
  operations: {
    log: operation(5, fc.record({ pick, ...burst }), async (world, given) => {
      const path = pickFrom(runs(world), given.pick);
      if (path) await log(world, path, given);
    }),
    /** A line far from both ends is edited, in the same write as an append. */
    editLargeLog: operation(2, fc.record({ pick, ...burst }), async (world, given) => {
      const path = pickFrom(runs(world), given.pick);
      if (!path) return;
      if (!world.files.get(path)?.includes(padding)) {
        world.tell(`make ${path} large`);
        await change(world, path, `t,v\n0,1\n${padding}1,1\n${padding}2,1\n`);
        await world.catchUp();
      }
      await log(world, path, given);
      world.tell(`edit the middle of ${path}, and append`);
      const edited = (world.files.get(path) as string).replace(
        /(?<=\.\n1,)\d/,
        (digit) => `${(Number(digit) + 1) % 10}`,
      );
      await change(world, path, `${edited}\n3,1\n`);
    }),
    truncateLog: operation(2, fc.record({ pick, keep: fc.nat(2), ...burst }), async (world, given) => {
      const path = pickFrom(runs(world), given.pick);
      if (!path) return;
      world.tell(`truncate ${path} to ${given.keep} lines`);
      await change(world, path, (world.files.get(path) as string).split(/(?<=\n)/, given.keep).join(""));
      await log(world, path, given);
    }),
    rotateLog: operation(2, fc.record({ pick, ...burst }), async (world, given) => {
      const path = pickFrom(runs(world), given.pick);
      if (!path) return;
      await log(world, path, given);
      const old = path.replace(/\d\.csv$/, "9.csv");
      world.tell(`rotate ${path} to ${old}`);
      world.files.set(old, world.files.get(path) as string);
      world.lab.move(path, old);
      world.write(path, "t,v\n");
      await log(world, path, given);
    }),
  },

  /** Half lines and unchecked bytes wait until their file is quiet. */
  async finish(world) {
    if (world.memory(logs).written && world.lab.isWatching) await world.lab.advance(45);
  },
};
