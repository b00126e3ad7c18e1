import type { Lab } from "../support/lab.js";

const cfood = String.raw`metadata: {crawler-version: 0.11.0}
---
Root:
  type: Directory
  match: data
  records: {Lab: {name: L}}
  subtree:
    Folder:
      type: Directory
      match: (?P<run>[a-z]+)(_\d)?$
      records: {Run: {name: $run}, Lab: {runs: +$Run}}
      subtree:
        Readme:
          type: MarkdownFile
          match: README.md
          subtree:
            Who: {type: TextElement, match_name: who, match_value: (?P<v>.*), records: {Person: {name: $v}, Run: {who: $Person}}}
            Other: {type: TextElement, match_name: (?P<k>(?!who|kind).*), match_value: (?P<v>.*), records: {Run: {$k: $v}}}
            Kind: {type: TextElement, match_name: kind, match_value: (?P<v>.*), records: {Thing: {parents: [$v], name: $run}}}
`;
export const readme = (lines: string) => `---\n${lines}\n---\n`;
export const steering = (keys = "", more: Record<string, string> = {}) =>
  `processors_to_run = ${JSON.stringify(["Crawler", ...Object.keys(more)])}\n[Crawler]\ninput_folder = "data"\ncfood = "cfood.yml"\n${keys}\n${Object.entries(
    more,
  )
    .map(([name, table]) => `["${name}"]\n${table}\n`)
    .join("")}`;
export const project = (keys?: string, more?: Record<string, string>) => ({
  "lab.toml": steering(keys, more),
  "cfood.yml": cfood,
  "data/a/README.md": readme("who: ann\nt: 1"),
  "data/b/README.md": readme("who: ann\nt: 2"),
  "data/c/README.md": readme("who: bob\nt: 3"),
});
export const runs = (lab: Lab) =>
  lab.database.shell("select r.name, t, p.name from run r left join person p on p.id = who order by 1").split("\n");
