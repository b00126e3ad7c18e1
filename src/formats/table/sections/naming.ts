import type { Grid } from "../grid.js";
import { entryIn } from "../preamble.js";
import type { SampleRow } from "../sample.js";
import type { FoundTable, PreambleEntry } from "../table-body.js";
import { isLone, isTag } from "../titles.js";
import { isPlateMap } from "./plate.js";
import { entriesOf } from "./report.js";
import { lastLineOf, type Part, type Rows, type Section } from "./section.js";
import { titleAbove } from "./title-above.js";

export function placed(part: Part, all: Rows): Omit<Section, "name" | "title" | "find"> {
  return { ...part, firstLine: (all.rows[part.start] as SampleRow).line, lastLine: lastLineOf(all, part.end) };
}

/** Two columns of labels and values may be settings, even where the first line looks like a header. */
const mayBeSettings = ({ kind, width, standing }: Part): boolean =>
  kind === "report" || (width <= 2 && standing !== "major");

/** Gives each part its name and its preamble, and leaves out the untitled ones that are only preamble or footer. */
export function sectionsOf(parts: readonly Part[], all: Rows, grid: Grid): Section[] {
  const { rows } = all;
  const firstMajor = parts.find(({ standing }) => standing === "major");
  const firstTable = parts.find((part) => !mayBeSettings(part)) ?? parts.find(({ kind }) => kind !== "report");
  let top: readonly PreambleEntry[] | undefined;

  /** What stands above the first table, and then what stands between this one and the last. */
  function preambleOf(part: Part, from: number): readonly PreambleEntry[] {
    if (part.kind === "report" || !firstTable || part.start < firstTable.start) return [];
    top ??= entriesBetween(rows, 0, firstTable.start, grid);
    return part === firstTable ? top : [...top, ...entriesBetween(rows, from, part.start, grid)];
  }

  const sections: Section[] = [];
  let [earliest, afterTable] = [0, 0];
  for (const [at, part] of parts.entries()) {
    const next = parts[at + 1];
    const leadsTable =
      mayBeSettings(part) && next?.start === part.end && !mayBeSettings(next) && !rows[part.end]?.afterGap;
    const ownTitle = titleAbove(rows, part.start, earliest, grid);
    const title = ownTitle ?? (mayBeSettings(part) ? undefined : titleAbove(rows, part.start, afterTable, grid));
    const isTitled = title !== undefined && (part.kind !== "report" || isBelowPlainTitle(rows, part));
    const isAbove = firstMajor !== undefined && part.start < firstMajor.start;
    const isListed =
      part.standing === "major" ||
      part.kind === "plate" ||
      parts.length === 1 ||
      (!leadsTable && (isTitled || (part.standing === "weak" && !isAbove)));
    if (isListed) {
      // Settings between a title and its table are that table's preamble.
      const last = sections.at(-1);
      if (ownTitle === undefined && last?.kind === "report" && last.title === title) sections.pop();
      const standing = part.kind === "plate" && isPlateMap(title) ? "minor" : part.standing;
      const from = afterTable;
      const find = (): FoundTable => part.find(title, preambleOf(part, from));
      sections.push({
        ...placed(part, all),
        standing,
        name: title ?? (part.kind === "plate" ? "Plate" : "Table"),
        title,
        find,
      });
    }
    if (!leadsTable) earliest = part.end;
    if (!mayBeSettings(part) || (isListed && part.kind === "table")) afterTable = part.end;
  }
  return numbered(sections);
}

/** Any line among settings may look like a title, so there it must be a tag or open a paragraph. */
function isBelowPlainTitle(rows: readonly SampleRow[], { start }: Part): boolean {
  const above = rows[start - 1];
  return above !== undefined && (isTag(above) || ((above.afterGap || start === 1) && isLone(above)));
}

/** Those of the rows from `from` to before `to`, and of the comments among them and above `to`. */
function entriesBetween(rows: readonly SampleRow[], from: number, to: number, grid: Grid): PreambleEntry[] {
  return rows
    .slice(from, to + 1)
    .flatMap((row, at) => [
      ...row.comments.flatMap(({ text }) => entryIn(text) ?? []),
      ...(from + at < to ? entriesOf([row], grid) : []),
    ]);
}

/** Sections of one name are numbered, the first too, so that the bare name never stands for just one of them. */
function numbered(sections: readonly Section[]): Section[] {
  const counts = new Map<string, number>();
  for (const { name } of sections) counts.set(name, (counts.get(name) ?? 0) + 1);
  const numbers = new Map<string, number>();
  return sections.map((section) => {
    if (counts.get(section.name) === 1) return section;
    let number = (numbers.get(section.name) ?? 0) + 1;
    while (counts.has(`${section.name} (${number})`)) number++;
    numbers.set(section.name, number);
    return { ...section, name: `${section.name} (${number})` };
  });
}
