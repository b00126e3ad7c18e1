import { messageOf, UserError } from "../util/errors.js";
import { pathBeyondDepth } from "../util/nesting.js";
import type { Figure, Spec } from "./figure.js";
import type { Frame } from "./frame.js";
import type { PlotSettings } from "./settings.js";

/** Vega-Lite holds an object for each row and draws each, so nothing is thinned. */
const mostRows = 200_000;
const maxDepth = 200;

export function parseSpec(given: NonNullable<PlotSettings["vega_lite"]>): Spec {
  if (typeof given !== "string") return structuredClone(given);
  try {
    const spec: unknown = JSON.parse(given);
    if (typeof spec !== "object" || spec === null || Array.isArray(spec)) throw new Error("It is not an object.");
    if (pathBeyondDepth(spec, maxDepth)) throw new Error(`It is nested more than ${maxDepth} levels deep.`);
    return spec as Spec;
  } catch (error) {
    throw new UserError(`\`vega_lite\` is not a JSON specification: ${messageOf(error)}`);
  }
}

/** Whether a specification may use a column: its name stands in it as a word, in a field or an expression. */
export function mentions(spec: Spec): (name: string) => boolean {
  const plain = (text: string): string => text.replaceAll("\\", "");
  const text = plain(JSON.stringify(spec));
  return (name) => {
    const parts = text.split(plain(JSON.stringify(name).slice(1, -1)));
    return parts.slice(1).some((after, at) => !/^\w/.test(after) && !/\w$/.test((parts[at] as string).slice(-1)));
  };
}

/** The user's own specification, with the rows as its data. */
export function rawFigure(data: Frame, { vega_lite = {}, title, width, height, config }: PlotSettings): Figure {
  if (data.length > mostRows) {
    throw new UserError(
      `\`vega_lite\` takes at most ${mostRows} rows, not ${data.length}. Reduce them in the query, or use \`kind\`.`,
    );
  }
  const spec = parseSpec(vega_lite);
  const given = Object.entries({ title, width, height }).filter(([, value]) => value !== undefined);
  return {
    spec: {
      data: { name: "rows" },
      ...spec,
      ...Object.fromEntries(given),
      config: { ...(spec.config as Spec), ...config },
      datasets: { ...(spec.datasets as Spec), rows: data.rows() },
    },
  };
}
