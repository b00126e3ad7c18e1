import type { Project } from "../engine/model/project.js";
import { checksumIn } from "../engine/store/reasons.js";
import { storedPath } from "../util/volumes.js";
import { counted, foldedLines, type Html, html, manyLines } from "./html.js";

/** A longer list is folded away, and not printed. */
const mostUnfolded = 500;

/** A line end in a name must not pass for another file. */
const lineOf = (checksum: string | undefined, name: string, state = "done"): string =>
  `${(checksum ?? "").padEnd(16)}  ${/\p{Cc}/u.test(name) ? JSON.stringify(name) : name}${state === "done" ? "" : `  (${state})`}`;

const listOf = (lines: readonly string[]): Html =>
  lines.length > mostUnfolded ? foldedLines(`All ${counted(lines.length, "file")}`, lines) : manyLines(lines);

/** Every file of each source, and the scripts and settings that steps depend on. */
export async function inputSections({
  listed,
  ledger,
  plan,
  records,
}: Project): Promise<{ sections: Html[]; files: number }> {
  const sections: Html[] = [];
  let files = 0;
  for (const { id, name, declaration } of listed) {
    if (!declaration.source) continue;
    const lines: string[] = [];
    for await (const page of ledger.columnPages<[string, string, string]>(id, "state, inputs"))
      for (const [item, state, inputs] of page)
        if (!item.endsWith("/")) lines.push(lineOf(checksumIn(inputs), item, state));
    files += lines.length;
    const folder = storedPath(plan.folder, declaration.source.folder) || ".";
    sections.push(
      html`<h3>${name} <span class="muted">${counted(lines.length, "file")} taken from ${folder}</span></h3>${lines.length > 0 && listOf(lines)}`,
    );
  }
  const ran = records.filter(({ id }) => listed.some((step) => step.id === id));
  const others = new Set(
    ran.flatMap(({ files }) => Object.entries(files).map(([name, checksum]) => lineOf(checksum, name))),
  );
  if (others.size > 0) sections.push(html`<h3>Scripts and settings</h3>${listOf([...others])}`);
  return { sections, files };
}
