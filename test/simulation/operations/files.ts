import { appendFileSync, mkdirSync, utimesSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { type Family, noArguments, operation, pick } from "../family.js";
import { pickFrom, type World } from "../world.js";

const often = <T>(usual: fc.Arbitrary<T>, ...rare: T[]) =>
  fc.oneof({ withCrossShrink: true }, { weight: 5, arbitrary: usual }, fc.constantFrom(...rare));

const runPath = fc
  .tuple(
    fc.constantFrom("", "a/", "b/"),
    often(fc.constantFrom("s1_r1", "s1_r2", "s2_r1", "s3_r1"), "s1700000000123456789_r1", "notes"),
  )
  .map(([folder, name]) => `raw/${folder}${name}.csv`);

const number = fc.constantFrom("1", "2", "3", "4", "2.5");
const cell = fc.oneof(
  { withCrossShrink: true },
  { weight: 12, arbitrary: number },
  fc.constantFrom("", "high", "1700000000123456789"),
);
const header = often(fc.constant("t,v"), "t,v,extra", "v,t", "t,u", "t,v\n[s],[V]", "t,v\n[s],[mV]", "# by: me\nt,v");
const table = fc.tuple(header, fc.array(cell, { minLength: 1, maxLength: 4 })).map(([head, cells]) => {
  const line = (value: string, at: number) => `${at},${value}${head.endsWith("extra") ? `,${at + 5}` : ""}\n`;
  return `${head}\n${cells.map(line).join("")}`;
});
const runContent = fc.oneof(
  { withCrossShrink: true },
  { weight: 10, arbitrary: table },
  fc.constantFrom("", "t,v\n", "t,v\n0,high\n1,low\n", "\0\0\x01\0\0\0"),
);

const sheetRow = fc.tuple(fc.constantFrom(1, 2, 3), often(number, "", "lost"), fc.constantFrom("A", "B"));
const sheetContent = fc
  .array(sheetRow, { maxLength: 3 })
  .map((rows) => `sample,mass,batch\n${rows.map((row) => `${row.join()}\n`).join("")}`);

const runs = (world: World) => [...world.files.keys()].filter((path) => path.startsWith("raw/")).sort();
const anyFile = (world: World, which: number) => pickFrom([...world.files.keys()].sort(), which);

function write(world: World, path: string | undefined, content: string) {
  if (path === undefined) return;
  world.tell(`write ${path}: ${JSON.stringify(content)}`);
  world.write(path, content);
}

function move(world: World, from: string, to: string) {
  world.tell(`move ${from} to ${to}`);
  world.lab.move(from, to);
  for (const [path, content] of [...world.files].filter(([path]) => `${path}/`.startsWith(`${from}/`))) {
    world.files.delete(path);
    world.files.set(to + path.slice(from.length), content);
  }
}

const times = () => ({ last: 1_000_000 });

/** Two writes may fall into one tick of the filesystem's clock, where a person's would not. */
function stamp(world: World, path: string) {
  const time = ++world.memory(times).last;
  utimesSync(world.lab.path(path), time, time);
  world.lab.notify(path);
}

export const files: Family = {
  operations: {
    add: operation(8, fc.record({ path: runPath, content: runContent }), (world, { path, content }) =>
      write(world, path, content),
    ),
    replace: operation(4, fc.record({ pick, content: runContent }), (world, { pick, content }) =>
      write(world, pickFrom(runs(world), pick), content),
    ),
    writeSheet: operation(
      3,
      fc.record({ name: fc.constantFrom("samples", "more"), content: sheetContent }),
      (world, { name, content }) => write(world, `sheets/${name}.csv`, content),
    ),
    copy: operation(1, fc.record({ pick, path: runPath }), (world, { pick, path }) => {
      const original = pickFrom(runs(world), pick);
      if (original) write(world, path, world.files.get(original) as string);
    }),
    /** In place, so the file keeps its inode and size. */
    swapLines: operation(2, fc.record({ pick }), (world, { pick }) => {
      const path = anyFile(world, pick);
      if (!path) return;
      const content = (world.files.get(path) as string).replace(/\n(\d.*\n)(\d.*\n)$/, "\n$2$1");
      world.tell(`overwrite ${path}: ${JSON.stringify(content)}`);
      world.files.set(path, content);
      writeFileSync(world.lab.path(path), content);
      stamp(world, path);
    }),
    append: operation(3, fc.record({ pick, cell }), (world, { pick, cell }) => {
      const path = pickFrom(runs(world), pick);
      if (!path) return;
      const line = `9,${cell}${world.files.get(path)?.includes("extra") ? ",1" : ""}\n`;
      world.tell(`append to ${path}: ${JSON.stringify(line)}`);
      world.files.set(path, world.files.get(path) + line);
      appendFileSync(world.lab.path(path), line);
      stamp(world, path);
    }),
    touch: operation(1, fc.record({ pick }), (world, { pick }) => {
      const path = anyFile(world, pick);
      if (!path) return;
      world.tell(`touch ${path}`);
      stamp(world, path);
    }),
    move: operation(4, fc.record({ pick, path: runPath }), (world, { pick, path }) => {
      const from = pickFrom(runs(world), pick);
      if (from && from !== path) move(world, from, path);
    }),
    moveFolder: operation(1, noArguments, (world) => {
      const free = ["raw/b", "raw/c", "raw/d"].find((folder) => !world.lab.exists(folder));
      if (!free) return;
      move(world, "raw/a", free);
      mkdirSync(world.lab.path("raw/a"));
    }),
    remove: operation(4, fc.record({ pick }), (world, { pick }) => {
      const path = anyFile(world, pick);
      if (!path) return;
      world.tell(`remove ${path}`);
      world.files.delete(path);
      world.lab.remove(path);
    }),
    /** The source is offline for one catching up. */
    unplug: operation(1, noArguments, async (world) => {
      world.tell("take raw away");
      world.lab.move("raw", "unplugged");
      await world.catchUp();
      world.tell("bring raw back");
      world.lab.move("unplugged", "raw");
      // No event tells of a folder's return.
      if (world.lab.isWatching) await world.lab.advance(2);
    }),
  },
};
