import { columnNames } from "../../formats/column-names.js";
import { UserError } from "../../util/errors.js";
import { type Curve, type Model, type Points, reportedAs } from "../model.js";
import { dimensionsOf } from "./dimensions.js";
import { curveOf, linearParameters } from "./evaluate.js";
import type { Formula } from "./parse.js";
import { Scales } from "./scales.js";
import { searchStarts } from "./search.js";

const mostParameters = 20;

export function formulaModel(text: string, formula: Formula): Model {
  const { root, names } = formula;
  if (names.length === 0) throw new UserError(`The formula "${text}" has no parameter to fit.`);
  if (names.length > mostParameters)
    throw new UserError(`The formula has ${names.length} parameters; the most is ${mostParameters}.`);
  const columns = names.map((name) => columnNames([name])[0] as string);
  const dimensions = dimensionsOf(formula);
  const curve = curveOf(root);
  return {
    equation: text.replace(/^\s*y\s*=\s*/, ""),
    parameters: columns.map((name, place) => ({ name, dimension: dimensions[place] })),
    isLinear: linearParameters(root, [...names.keys()]).length === names.length,
    prepare(points, start) {
      const given = columns.map((name) => start.get(name));
      const linear = linearParameters(
        root,
        [...given.keys()].filter((place) => given[place] === undefined),
      );
      let scales: Scales | undefined;
      const choices = given.map((value, place) => {
        if (value !== undefined || linear.includes(place)) return [value ?? 0];
        scales ??= new Scales(points, /\b(sin|cos|tan)\b/.test(text));
        return scales.valuesFor(dimensions[place]);
      });
      return {
        curve,
        starts: searchStarts({ curve, linear, choices }, points),
        report: (found) =>
          found.map((value, place) =>
            reportedAs(found, place, value < 0 && isEven(curve, points, found, place) ? -1 : 1),
          ),
      };
    },
  };
}

/** Whether a parameter's sign makes no difference, as for a width that is squared. */
function isEven(curve: Curve, points: Points, parameters: readonly number[], place: number): boolean {
  const flipped = parameters.with(place, -(parameters[place] as number));
  return points.x.every((x) => curve(x, parameters) === curve(x, flipped));
}
