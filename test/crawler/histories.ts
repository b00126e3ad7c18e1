import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";

/**
 * Rules in which nearly everything depends on more than one file: a list on the root, people shared by name, notes
 * known by their referrers, runs that merge across folders, a filter, and tables and columns that come from the data.
 */
export const cfood = String.raw`metadata: {crawler-version: 0.11.0}
---
Root:
  type: Directory
  match: data
  records: {Lab: {name: L}}
  subtree:
    Folder:
      type: Directory
      match: (?P<run>[ab])(?P<copy>\d)
      filter: {expr: 'v(?P<k>\d)', group: k, rule: only_max}
      records: {Run: {name: $run, copies: '*$copy'}, Lab: {runs: +$Run}}
      subtree:
        Json:
          type: JSONFile
          match: .*json
          subtree:
            Keys:
              type: DictElement
              subtree:
                Who: {type: TextElement, match_name: who, match_value: (?P<v>.*), records: {Person: {name: $v}, Lab: {people: +$Person}, Run: {last: $Person}}}
                Note: {type: TextElement, match_name: note, match_value: (?P<v>.*), records: {Note: {text: $v}, Run: {notes: '*$Note'}}}
                Value: {type: TextElement, match_name: '(?P<k>[xy])', match_value: (?P<v>.*), records: {Reading: {run: $Run, source: $Json, $k: $v}}}
                Kind: {type: TextElement, match_name: kind, match_value: (?P<v>.*), records: {Thing: {parents: [$v], name: thing, size: $copy}}}
`;

export const identifiables = `Lab: [name]
Run: [name]
Person: [name]
Note: [text, is_referenced_by: [Run]]
Reading: [run, source]
Tool: [name]
Part: [name]
`;

const folder = fc.constantFrom("a1", "a2", "b1", "b2");
const file = fc.constantFrom("p.json", "q.json", "v1.json", "v2.json", "v3");
const number = fc.constantFrom(1, 2.5, "high", "2024-01-02", true);
const content = fc.oneof(
  { weight: 1, arbitrary: fc.constant("{broken") },
  {
    weight: 9,
    arbitrary: fc
      .record(
        {
          who: fc.constantFrom("ann", "bob"),
          note: fc.constantFrom("n", "m"),
          x: number,
          y: number,
          kind: fc.constantFrom("Tool", "Part", "Odd"),
        },
        { requiredKeys: [] },
      )
      .map((values) => JSON.stringify(values)),
  },
);

export const change = fc.oneof(
  { weight: 6, arbitrary: fc.record({ kind: fc.constant("write" as const), folder, file, content }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant("remove" as const), folder, file }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("add folder" as const), folder }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("remove folder" as const), folder }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("move" as const), folder, to: folder }) },
);

export type Change = typeof change extends fc.Arbitrary<infer T> ? T : never;

export function applyChange(root: string, made: Change) {
  const path = join(root, made.folder);
  if (made.kind === "write" || made.kind === "add folder") mkdirSync(path, { recursive: true });
  if (made.kind === "write") writeFileSync(join(path, made.file), made.content);
  if (made.kind === "remove") rmSync(join(path, made.file), { force: true });
  if (made.kind === "remove folder") rmSync(path, { force: true, recursive: true });
  if (made.kind === "move" && existsSync(path) && !existsSync(join(root, made.to)))
    renameSync(path, join(root, made.to));
}
