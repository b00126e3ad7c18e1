import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { formulaModel } from "../formula/formula-model.js";
import { parseFormula } from "../formula/parse.js";
import type { Model } from "../model.js";
import { exponential } from "./exponential.js";
import { gaussian, lorentzian } from "./peaks.js";
import { line, polynomial } from "./polynomial.js";

/** The model with this name, or else that of this formula, in which `x` or the name of its column is the variable. */
export function modelOf(
  text: string,
  { x = "x", degree = 2 }: { x?: string; degree?: number | undefined } = {},
): Model {
  const named = new Map(Object.entries({ line, polynomial: polynomial(degree), gaussian, lorentzian, exponential }));
  const model = named.get(text);
  if (model) return model;
  const names = [...named.keys()];
  if (/^[\p{L} ]+$/u.test(text)) {
    const meant = names.find((name) => name.slice(0, 3) === text.trim().slice(0, 3).toLowerCase());
    throw new UserError({
      message: `There is no model "${text}".`,
      hint: didYouMean(meant ?? text, names) ?? `It can be ${names.join(", ")}, or a formula such as "a * x^b".`,
    });
  }
  const formula = parseFormula(text, ["x", x]);
  if (!formula.usesX) throw new UserError({ message: `The formula "${text}" has no x.`, hint: "Call its variable x." });
  return formulaModel(text, formula);
}
