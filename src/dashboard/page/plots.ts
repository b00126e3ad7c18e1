import type { OutputView, Snapshot } from "../protocol.js";
import { byId, h, replace, show } from "./dom.js";
import { address } from "./server.js";
import { whyButton } from "./why.js";
import { age, lag } from "./words.js";

const retryMs = 1000;
const cards = new Map<string, Card>();

/** One output. Its picture is swapped only once the next has loaded, so that it never blinks. */
class Card {
  readonly element: HTMLElement;
  readonly #image: HTMLImageElement;
  readonly #age = h("span", { class: "small" });
  #output: OutputView | undefined;
  #behindSince: number | undefined;
  #loading = false;

  constructor({ path, isImage, step }: OutputView) {
    this.#image = h("img", { alt: `The plot ${path}` });
    const link = { href: address("output", { path }), target: "_blank", "data-key": path };
    this.element = h(
      "figure",
      { class: `card plot${isImage ? "" : " file"}` },
      h("a", link, isImage ? this.#image : "Download"),
      h(
        "figcaption",
        {},
        h("strong", { title: `Written by ${step}` }, path),
        this.#age,
        whyButton("Why", { output: path }, { class: "", "aria-label": `Why ${path}` }),
      ),
    );
  }

  update(output: OutputView, behindSince: number | undefined): void {
    if (output.at !== this.#output?.at || behindSince !== this.#behindSince)
      this.#age.replaceChildren(behindSince === undefined ? age(output.at) : lag(behindSince));
    this.#behindSince = behindSince;
    this.#output = output;
    this.element.classList.toggle("older", !output.newest);
    if (output.isImage) void this.#load();
  }

  async #load(): Promise<void> {
    const { path, checksum } = this.#output as OutputView;
    const source = address("output", { path, v: checksum });
    const shown = this.#image.getAttribute("src");
    if (this.#loading || shown === source || cards.get(path) !== this) return;
    this.#loading = true;
    const next = h("img", { src: source });
    try {
      await next.decode();
      this.#image.src = source;
      this.element.style.setProperty("--ratio", String(next.naturalWidth / next.naturalHeight || 1.5));
      if (shown) this.#flash();
      fitMonitor();
    } catch {
      // An output is recorded a moment before it is in place.
      await new Promise((resolve) => setTimeout(resolve, retryMs));
    }
    this.#loading = false;
    await this.#load();
  }

  #flash(): void {
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
    this.element.animate({ boxShadow: ["0 0 0 3px var(--accent)", "0 0 0 3px transparent"] }, 1500);
  }
}

/** Finds the number of columns at which the plots cover most of the screen. */
export function fitMonitor(): void {
  const ratios = [...document.querySelectorAll<HTMLImageElement>(".plot:not(.older) img")].map(
    ({ naturalWidth, naturalHeight }) => naturalWidth / naturalHeight || 1.5,
  );
  const covered = (columns: number): number => {
    const [width, height] = [innerWidth / columns, (0.9 * innerHeight) / Math.ceil(ratios.length / columns) - 50];
    return ratios.reduce((sum, ratio) => sum + Math.min(width, Math.max(0, height) * ratio) ** 2 / ratio, 0);
  };
  const best = ratios.reduce((most, _, at) => (covered(at + 1) > covered(most) ? at + 1 : most), 1);
  const widths = Array.from({ length: best }, (_, column) =>
    Math.max(0.5, ...ratios.filter((_, at) => at % best === column)),
  );
  byId("plots").style.setProperty("--columns", widths.map((width) => `minmax(0, ${2 * width}fr)`).join(" "));
}

export function showPlots({ outputs, sources, health, steps }: Snapshot): void {
  for (const path of cards.keys()) if (!outputs.some((output) => output.path === path)) cards.delete(path);
  // Each step's newest come first, so that a step with a plot per file does not bury the summaries.
  const rank = ({ isImage, newest }: OutputView): number => (isImage ? 0 : 2) + (newest ? 0 : 1);
  const elements = outputs
    .toSorted((a, b) => rank(a) - rank(b))
    .map((output) => {
      const card = cards.get(output.path) ?? new Card(output);
      cards.set(output.path, card);
      // A step's older plots are those of other items, which a new file leaves as they are.
      card.update(output, output.newest ? steps.find(({ name }) => name === output.step)?.behindSince : undefined);
      return card.element;
    });
  const { children } = byId("plots");
  if (elements.length !== children.length || elements.some((element, at) => children[at] !== element)) {
    replace(byId("plots"), elements);
    fitMonitor();
  }

  byId("no-plots").hidden = outputs.length > 0;
  const hint =
    health.state !== "idle"
      ? "They appear here as soon as they are drawn."
      : sources.length > 0 && sources.every(({ files }) => files === 0)
        ? `Waiting for the first file in ${sources.map(({ folder }) => folder).join(" or ")}.`
        : "What a Plotter, or any other processor, writes to a file appears here.";
  show("no-plots", hint, () => [h("strong", {}, "No plots yet"), h("p", { class: "muted" }, hint)]);
}
