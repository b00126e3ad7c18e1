import fc from "fast-check";
import { setMarks } from "../../../src/engine/files/set-marks.js";
import { marksFileName } from "../../../src/steering/marks-file.js";
import { noMarks, parseMarks } from "../../../src/steering/marks-text.js";
import { UserError } from "../../../src/util/errors.js";
import { type Family, operation, pick } from "../family.js";
import { pickFrom, type World } from "../world.js";

/** What the user knows of the marks without looking at their file. */
export const marked = () => ({
  /** The contents of excluded files that have since only moved and had no twin, with all the paths that they have had. */
  badRuns: new Map<string, Set<string>>(),
  comments: [] as string[],
  /** The text from before the file was damaged, and the damage. */
  damaged: undefined as { whole: string; left: string | undefined } | undefined,
});

const rawFiles = (world: World) => [...world.files.keys()].filter((path) => /^(raw|sheets)\//.test(path)).sort();
const textOf = ({ lab }: World) => (lab.exists(marksFileName) ? lab.read(marksFileName) : undefined);
export const marksOf = (world: World) => parseMarks(textOf(world) ?? noMarks, marksFileName);

function mend(world: World) {
  const memory = world.memory(marked);
  // mafw makes a file that is gone again when it has a mark to move.
  if (memory.damaged && textOf(world) === memory.damaged.left) {
    world.tell("mend the marks");
    world.lab.write(marksFileName, memory.damaged.whole);
  }
  memory.damaged = undefined;
}

function forget(world: World, path: string) {
  const { badRuns } = world.memory(marked);
  for (const [content, paths] of badRuns) if (paths.has(path)) badRuns.delete(content);
}

async function mark(world: World, path: string | undefined, change: { exclude?: boolean; note?: string }) {
  if (path === undefined) return;
  mend(world);
  try {
    await setMarks(await world.lab.plan(), [world.lab.path(path)], change);
  } catch (error) {
    // No source takes it just now.
    if (error instanceof UserError && /no input folder|no file|does not take/.test(error.message)) return;
    throw error;
  }
  world.tell(`mark ${path}: ${JSON.stringify(change)}`);
  if (change.exclude === undefined) return;
  forget(world, path);
  const content = world.files.get(path);
  if (change.exclude && content) world.memory(marked).badRuns.set(content, new Set([path]));
}

/** Excluding and including raw files, by the command and by hand. */
export const marks: Family = {
  operations: {
    exclude: operation(6, fc.record({ pick }), (world, { pick }) =>
      mark(world, pickFrom(rawFiles(world), pick), { exclude: true }),
    ),
    include: operation(3, fc.record({ pick }), (world, { pick }) => {
      mend(world);
      return mark(world, pickFrom(marksOf(world), pick)?.file, { exclude: false });
    }),
    noteOnFile: operation(1, fc.record({ pick }), (world, { pick }) =>
      mark(world, pickFrom(rawFiles(world), pick), { note: "seen" }),
    ),
    excludeByHand: operation(2, fc.record({ pick }), (world, { pick }) => {
      const path = pickFrom(rawFiles(world), pick);
      if (!path) return;
      mend(world);
      const { comments } = world.memory(marked);
      const comment = `# by hand, ${comments.length}`;
      world.tell(`exclude ${path} by hand`);
      const line = `  {exclude=true, file='${path}'}, ${comment}\n`;
      world.lab.write(marksFileName, (textOf(world) ?? noMarks).replace(/^marks = \[\n/m, `$&${line}`));
      comments.push(comment);
    }),
    /** After mafw has seen the whole file, which is cut short or deleted until the next mark, or the end. */
    damageMarks: operation(2, fc.record({ lines: fc.integer({ min: -1, max: 5 }) }), async (world, { lines }) => {
      mend(world);
      if (!marksOf(world).some(({ exclude }) => exclude)) return;
      await world.catchUp();
      const whole = textOf(world) as string;
      const left =
        lines < 0
          ? undefined
          : whole
              .slice(0, -2)
              .split(/(?<=\n)/, lines)
              .join("");
      world.tell(left === undefined ? "delete the marks" : `cut the marks to ${lines} lines`);
      world.memory(marked).damaged = { whole, left };
      if (left === undefined) world.lab.remove(marksFileName);
      else world.lab.write(marksFileName, left);
    }),
  },

  afterOperation(world) {
    const { badRuns } = world.memory(marked);
    for (const [content, paths] of badRuns) {
      const [path, twin] = rawFiles(world).filter((file) => world.files.get(file) === content);
      if (path === undefined || twin !== undefined) badRuns.delete(content);
      else paths.add(path);
    }
  },

  finish: mend,

  prepareFresh(world, fresh) {
    const text = textOf(world);
    if (text !== undefined) fresh.lab.write(marksFileName, text);
  },
};
