import type { ByteSource } from "../byte-source.js";
import type { Survey } from "./survey.js";

const quotedLine = /^"((?:[^"\r\n]|"")*[,;\t](?:[^"\r\n]|"")*)"[,;]*$/;
const maxLineLength = 2 ** 20;

/** Whether the rows of the table are each one quoted cell, as after a spreadsheet saved a file that it did not split. */
export function hasQuotedLines({ rows, best }: Survey): boolean {
  const isRow = (cell: string): boolean => /(?:^|[,;\t])\s*[-+]?[\d.]+\s*[,;\t].*\d|\d[,;\t]\s*[-+]?[\d.]+$/.test(cell);
  const quoted = rows.filter(
    ({ cells, raw, values }) =>
      values === 0 && cells.length === 1 && raw[0] === '"' && isRow(cells[0]?.slice(0, 400) ?? ""),
  );
  return quoted.length > 0 && quoted.length >= best.dataRows && quoted.at(-1)?.line !== rows[0]?.line;
}

/** The text without the quotes around whole lines. */
export function unquotedLines(text: ByteSource): ByteSource {
  const unquote = (line: string): string =>
    (line.length <= maxLineLength && quotedLine.exec(line)?.[1]?.replaceAll('""', '"')) || line;
  const bytesOf = (lines: string): Buffer => Buffer.from(lines.replace(/[^\r\n]+/g, unquote), "latin1");
  function* chunks(): Generator<Buffer> {
    let rest = "";
    for (const chunk of text.chunks()) {
      const lines = rest + chunk.toString("latin1");
      const end = Math.max(lines.lastIndexOf("\n"), lines.lastIndexOf("\r")) + 1;
      rest = lines.length - end > maxLineLength ? "" : lines.slice(end);
      yield bytesOf(lines.slice(0, lines.length - rest.length));
    }
    yield bytesOf(rest);
  }
  return { file: text.file, chunks };
}
