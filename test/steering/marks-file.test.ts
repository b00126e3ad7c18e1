import fc from "fast-check";
import { expect, test } from "vitest";
import { marksFileName, readMarks, updateMarks } from "../../src/steering/marks-file.js";
import { editMarks, type Mark, noMarks, parseMarks } from "../../src/steering/marks-text.js";
import { Folder } from "../support/folder.js";

const byHand = `# Ours
marks = [ # since May
  # The cable
  { file = 'raw/a.csv', exclude = true   , note = "loose" }, # see the log book
  {note = """two
lines""", file = "raw/b.csv"},
  { file = "raw/c.csv", exclude = true } # no comma
]
# The end
`;
const parse = (text: string) => parseMarks(text, "marks.toml");
const edit = (text: string, replaced: [number, Mark | undefined][], added: Mark[] = []) =>
  editMarks(text, parse(text), { replaced: new Map(replaced), added }, "marks.toml");

test("an edit changes only the values that differ", () => {
  const edited = edit(
    byHand,
    [[0, { file: "raw/a.csv", exclude: false, note: "mended" }]],
    [{ file: "d", exclude: true }],
  );
  expect(edited).toBe(
    byHand
      .replace('true   , note = "loose"', 'false   , note = "mended"')
      .replace("} # no comma\n", '}, # no comma\n  { file = "d", exclude = true },\n'),
  );
  const windows = (text: string) => text.replaceAll("\n", "\r\n");
  expect(edit(windows(noMarks), [], [{ file: "d", exclude: true }])).toBe(
    windows(edit(noMarks, [], [{ file: "d", exclude: true }])),
  );
  expect(edit(edit(noMarks, [], [{ file: "d", exclude: true }]), [[0, undefined]])).toBe(noMarks);
});

test("any edits give the marks that were asked for, and keep every comment", () => {
  const text = fc.oneof(
    fc.string({ unit: "grapheme", minLength: 1 }),
    fc.constantFrom('a"b\\', "x\ny", "# }, ]", "\x7f\x1b"),
  );
  const mark = fc
    .record({ file: text, exclude: fc.boolean(), note: fc.option(text, { nil: undefined }) })
    .filter(({ exclude, note }) => exclude || note !== undefined);
  const round = fc.tuple(
    fc.array(fc.tuple(fc.nat(5), fc.option(mark, { nil: undefined, freq: 2 }))),
    fc.array(mark, { maxLength: 2 }),
  );
  const starts = fc.constantFrom(
    byHand,
    noMarks,
    "marks = []",
    'marks = [{ file = "a", exclude = true }, { file = "b", note = "n" }]',
  );
  const property = fc.property(starts, fc.array(round, { maxLength: 4 }), (start, rounds) => {
    let now = start;
    for (const [changes, added] of rounds) {
      const marks = parse(now);
      const replaced = new Map(changes.filter(([at]) => at < marks.length));
      now = edit(now, [...replaced], added);
      expect(parse(now)).toEqual([
        ...marks.flatMap((old, at) => (replaced.has(at) ? (replaced.get(at) ?? []) : old)),
        ...added,
      ]);
    }
    for (const comment of start.match(/# .*/g) ?? []) expect(now).toContain(comment);
  });
  fc.assert(property, { seed: 22, numRuns: 100 });
});

test("updates that overlap lose nothing", async () => {
  const { folder } = new Folder({});
  const names = Array.from({ length: 20 }, (_, at) => `raw/${at}.csv`);
  await Promise.all(names.map((file) => updateMarks(folder, () => ({ added: [{ file, exclude: true }] }))));
  expect(
    readMarks(folder)
      .marks.map(({ file }) => file)
      .sort(),
  ).toEqual(names.sort());
});

test("what an editor saves during an update is kept", async () => {
  const project = new Folder({ [marksFileName]: noMarks });
  await updateMarks(project.folder, (marks) => {
    if (marks.length === 0) project.write(marksFileName, byHand);
    return { added: [{ file: "d", exclude: true }] };
  });
  expect(readMarks(project.folder).marks).toEqual([...parse(byHand), { file: "d", exclude: true }]);
});

test("no file that is cut short within its list is valid", () => {
  for (let length = 0; length <= byHand.lastIndexOf("]"); length++)
    expect(() => parse(byHand.slice(0, length)), byHand.slice(0, length)).toThrow(/^marks\.toml/);
});

test.each([
  ['{ file = "a", exlude = true }', /^marks.toml:2:15: A mark has no key "exlude". Did you mean "exclude"/],
  ['{ file = "a", exclude = "yes" }', /`exclude` must be true or false/],
  ['{ file = "a" }', /neither `exclude` nor `note`/],
  ["{ exclude = true }", /names no `file`/],
  ['"raw/a.csv"', /A mark is written like/],
  ["<<<<<<< HEAD", /^marks.toml:2: A merge has left a conflict/],
])("%s is refused with its place and cause", (line, message) => {
  expect(() => parse(`marks = [\n${line}\n]`)).toThrow(message);
});
