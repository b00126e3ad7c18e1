// Draws the few kinds of SVG element that Vega writes, so that a PDF shows what the SVG and the PNG do.
import { buffer } from "node:stream/consumers";
import { color } from "d3-color";
import PdfDocument from "pdfkit";
import { Bounds, boundContext, pathParse, pathRender } from "vega";
import { lackingRemark } from "./font.js";
import { PdfFonts } from "./pdf-fonts.js";
import { numbersIn, parseSvg, type SvgElement, type SvgTree } from "./svg-tree.js";

type Attributes = SvgElement["attributes"];
type Paint = [colour: PDFKit.Mixins.ColorValue, opacity: number];

/** One page of the figure's size in points, with its fonts embedded. The same SVG always gives the same bytes. */
export function toPdf(
  svg: string,
  options: { readonly fonts: readonly string[] },
  remark: (text: string) => void,
): Promise<Buffer> {
  const tree = parseSvg(svg);
  const { width, height } = tree.root.attributes;
  const pdf = new PdfDocument({
    size: [Number(width), Number(height)],
    margin: 0,
    // The first version with transparency.
    pdfVersion: "1.4",
    // PDFKit always writes a date, and derives the file's id from it.
    info: { Creator: "mafw", CreationDate: new Date(0) },
  });
  const fonts = new PdfFonts(options.fonts);
  new Painter(pdf.miterLimit(4), tree, fonts).draw(tree.root);
  if (fonts.missing.size > 0) remark(lackingRemark([...fonts.missing]));
  pdf.end();
  return buffer(pdf);
}

/** Vega gives each shape all of its own style, and a group only a place and a clip. */
class Painter {
  readonly #pdf: PDFKit.PDFDocument;
  readonly #tree: SvgTree;
  readonly #fonts: PdfFonts;

  constructor(pdf: PDFKit.PDFDocument, tree: SvgTree, fonts: PdfFonts) {
    this.#pdf = pdf;
    this.#tree = tree;
    this.#fonts = fonts;
  }

  draw(element: SvgElement): void {
    const { name, attributes, children } = element;
    if (name === "defs" || attributes.display === "none") return;
    this.#pdf.save();
    this.#transform(attributes.transform);
    const [clip] = this.#tree.referredBy(attributes["clip-path"])?.children ?? [];
    if (clip) this.#pdf.path(outlineOf(clip)).clip();
    if (name === "text") this.#text(element);
    else if (name === "g" || name === "svg") for (const child of children) this.draw(child);
    else this.#shape(outlineOf(element), attributes);
    this.#pdf.restore();
  }

  #transform(list = ""): void {
    for (const [, name, values] of list.matchAll(/(\w+)\(([^)]*)\)/g)) {
      const [first = 0, second] = numbersIn(values);
      if (name === "translate") this.#pdf.translate(first, second ?? 0);
      else if (name === "rotate") this.#pdf.rotate(first);
      else if (name === "scale") this.#pdf.scale(first, second ?? first);
    }
  }

  #shape(outline: string, style: Attributes): void {
    if (outline === "") return;
    const width = Number(style["stroke-width"] ?? 1);
    const fill = this.#paint("fill", style, outline);
    // In a PDF, a width of 0 is the thinnest line and not none.
    const stroke = width > 0 ? this.#paint("stroke", style, outline) : undefined;
    if (fill)
      this.#pdf
        .fillColor(...fill)
        .path(outline)
        .fill();
    if (!stroke) return;
    this.#pdf.strokeColor(...stroke).lineWidth(width);
    const { "stroke-linecap": cap, "stroke-linejoin": join, "stroke-miterlimit": miter } = style;
    if (cap === "round" || cap === "square") this.#pdf.lineCap(cap);
    if (join === "round" || join === "bevel") this.#pdf.lineJoin(join);
    if (Number(miter) >= 1) this.#pdf.miterLimit(Number(miter));
    const dashes = numbersIn(style["stroke-dasharray"]);
    // PDFKit refuses a length of 0, as in the solid `1,0`.
    if (dashes.some((length, at) => length > 0 && (at % 2 === 1 || dashes.length % 2 === 1))) {
      const lengths = dashes.map((length) => Math.max(length, 0.001));
      this.#pdf.dash(lengths as never, { phase: Number(style["stroke-dashoffset"] ?? 0) } as never);
    }
    this.#pdf.path(outline).stroke();
  }

  #paint(part: "fill" | "stroke", style: Attributes, outline: string): Paint | undefined {
    const opacity = Number(style.opacity ?? 1) * Number(style[`${part}-opacity`] ?? 1);
    const gradient = this.#tree.referredBy(style[part]);
    const paint: Paint | undefined = gradient ? [this.#gradient(gradient, outline), 1] : parseColour(style[part]);
    return paint && opacity * paint[1] > 0 ? [paint[0], opacity * paint[1]] : undefined;
  }

  /** Its coordinates are fractions of the shape's bounds. */
  #gradient({ name, attributes, children }: SvgElement, outline: string): PDFKit.PDFGradient {
    // Vega wraps a radial gradient in a pattern.
    const wrapped = name === "pattern" && this.#tree.referredBy(children[0]?.attributes.fill);
    if (wrapped) return this.#gradient(wrapped, outline);
    const at = (key: string): number => Number(attributes[key] ?? 0);
    const box = new Bounds();
    pathRender(boundContext(box), pathParse(outline));
    const isLinear = name === "linearGradient";
    // A radial one fills the square around the bounds.
    const side = Math.max(box.width(), box.height());
    const x = (key: string): number => (box.x1 + box.x2) / 2 + (at(key) - 0.5) * (isLinear ? box.width() : side);
    const y = (key: string): number => (box.y1 + box.y2) / 2 + (at(key) - 0.5) * (isLinear ? box.height() : side);
    const gradient = isLinear
      ? this.#pdf.linearGradient(x("x1"), y("y1"), x("x2"), y("y2"))
      : this.#pdf.radialGradient(x("fx"), y("fy"), side * at("fr"), x("cx"), y("cy"), side * at("r"));
    for (const { attributes: stop } of children) {
      const [colour, opacity] = parseColour(stop["stop-color"]) ?? ["white", 0];
      gradient.stop(Number(stop.offset), colour as string, opacity);
    }
    return gradient;
  }

  #text(element: SvgElement): void {
    const style = element.attributes;
    const fill = this.#paint("fill", style, "M0,0");
    const size = Number.parseFloat(style["font-size"] ?? "11");
    if (!fill || !(size > 0)) return;
    const choice = {
      family: style["font-family"] ?? "",
      bold: /^bold/.test(style["font-weight"] ?? "") || Number(style["font-weight"]) >= 600,
      italic: /italic|oblique/.test(style["font-style"] ?? ""),
    };
    const share = { middle: 0.5, end: 1 }[style["text-anchor"] ?? ""] ?? 0;
    // With `features`, PDFKit shapes a run as a whole and not word by word, which right-to-left text needs.
    const layout = { lineBreak: false, baseline: "alphabetic", features: [] } satisfies PDFKit.Mixins.TextOptions;
    const pdf = this.#pdf.fillColor(...fill).fontSize(size);
    let y = 0;
    for (const line of element.children.length > 0 ? element.children : [element]) {
      y += Number(line.attributes.dy ?? 0);
      const runs = this.#fonts.runsOf(line.text.replace(/[ \t\r\n]+/g, " ").trim(), choice);
      const widths = runs.map(({ font, text }) => pdf.font(font as never).widthOfString(text, layout));
      let x = -share * widths.reduce((sum, width) => sum + width, 0);
      for (const [at, { font, text }] of runs.entries()) {
        pdf.font(font as never).text(text, x, y, layout);
        x += widths[at] as number;
      }
    }
  }
}

function outlineOf({ name, attributes: { d = "", width, height, x2 = "0", y2 = "0" } }: SvgElement): string {
  if (name === "rect") return `M0,0h${width}v${height}H0Z`;
  return name === "line" ? `M0,0L${x2},${y2}` : d;
}

function parseColour(text = "none"): Paint | undefined {
  const parsed = color(text)?.rgb().clamp();
  return parsed && [[parsed.r, parsed.g, parsed.b], parsed.opacity];
}
