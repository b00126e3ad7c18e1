/** Text that is HTML already. All else that goes into a template is escaped. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

/** A piece of a section. The contents list it if it has a title. */
export interface Part {
  readonly title?: string;
  readonly content: Content;
}

function textOf(content: Content): string {
  if (content instanceof Html) return content.text;
  if (Array.isArray(content)) return content.map(textOf).join("");
  if (content === false || content === undefined) return "";
  return String(content).replace(/[&<>"'\0]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

export const html = (parts: TemplateStringsArray, ...contents: readonly Content[]): Html =>
  new Html(parts.map((part, at) => part + textOf(contents[at])).join(""));

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** A long name may wrap between its parts. A short one stays whole, so that its column is not squeezed. */
export const wrappable = (text: string): Content =>
  text.length <= 16 ? text : text.split(/(?<=[/_])/).map((part, at) => [at > 0 && html`<wbr>`, part]);

const linesPerBlock = 500;

/** In blocks, of which the browser lays out only those in sight. */
export function manyLines(lines: readonly string[]): Html {
  const blocks: Html[] = [];
  for (let at = 0; at < lines.length; at += linesPerBlock)
    blocks.push(html`<pre>${lines.slice(at, at + linesPerBlock).join("\n")}</pre>`);
  return html`<div class="lines${blocks.length > 1 && " many"}">${blocks}</div>`;
}

/** Lines that are printed only if the reader has unfolded them. */
export const foldedLines = (summary: string, lines: readonly string[]): Html =>
  html`<details><summary>${summary}<span class="on-paper">: in the HTML file of this report</span></summary>${manyLines(lines)}</details>`;
