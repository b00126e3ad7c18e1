import { SaxesParser } from "saxes";

export interface SvgElement {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly children: SvgElement[];
  text: string;
}

export interface SvgTree {
  readonly root: SvgElement;
  /** The gradient, pattern or clip path that a value such as `url(#clip1)` names. */
  referredBy(value: string | undefined): SvgElement | undefined;
}

export function parseSvg(svg: string): SvgTree {
  const top: SvgElement = { name: "", attributes: {}, children: [], text: "" };
  const open = [top];
  const defined = new Map<string | undefined, SvgElement>();
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    const element: SvgElement = { name, attributes, children: [], text: "" };
    if (attributes.id) defined.set(`url(#${attributes.id})`, element);
    open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on("text", (text) => {
    (open.at(-1) as SvgElement).text += text;
  });
  parser.on("closetag", () => open.pop());
  parser.write(svg).close();
  return { root: top.children[0] as SvgElement, referredBy: (value) => defined.get(value) };
}

export const numbersIn = (text = ""): number[] => (text.match(/-?[\d.]+(?:e[-+]?\d+)?/gi) ?? []).map(Number);
