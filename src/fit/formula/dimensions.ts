import type { Dimension } from "../model.js";
import { curveOf } from "./evaluate.js";
import type { Formula, Term } from "./parse.js";

/** A unit, as the powers of those of x, of y, and of quantities whose own units are not known yet. */
type Powers = ReadonlyMap<"x" | "y" | number, number>;

const none: Powers = new Map();

/** Numbers that come from mathematics. Any other, such as 8.617e-5 or 60, may be a constant that has a unit. */
const isPure = (value: number): boolean => [0.25, 0.5, 1, 2, 3, 4, Math.PI].includes(Math.abs(value));

/**
 * The dimension of each parameter, where the formula settles it: the whole is a y, what is added is alike, and a
 * function takes a pure number. A demand that contradicts the earlier ones, as `log(x)` does, settles nothing.
 */
export function dimensionsOf({ root, names }: Formula): (Dimension | undefined)[] {
  const settled = new Map<number, Powers>();
  let unknowns = names.length;
  const unknown = (): Powers => new Map([[unknowns++, 1]]);

  const resolved = (powers: Powers): Powers => {
    let result = none;
    for (const [key, power] of powers) {
      const known = typeof key === "number" && settled.get(key);
      result = product(result, known ? resolved(known) : new Map([[key, 1]]), power);
    }
    return result;
  };
  const equate = (a: Powers, b: Powers): boolean => {
    const ratio = new Map(resolved(product(a, b, -1)));
    const open = [...ratio].find(([key]) => typeof key === "number");
    if (!open) return ratio.size === 0;
    ratio.delete(open[0]);
    settled.set(open[0] as number, product(none, ratio, -1 / open[1]));
    return true;
  };
  const visit = (term: Term): Powers => {
    if (term.kind === "x") return new Map([["x", 1]]);
    if (term.kind === "parameter") return new Map([[term.place, 1]]);
    if (term.kind === "number") return isPure(term.value) ? none : unknown();
    if (term.kind === "call") {
      const argument = visit(term.argument);
      if (term.name === "abs" || term.name === "sqrt") return product(none, argument, term.name === "abs" ? 1 : 0.5);
      equate(argument, none);
      return none;
    }
    const left = visit(term.left);
    if (term.kind === "^" && isConstant(term.right)) return product(none, left, curveOf(term.right)(0, []));
    const right = visit(term.right);
    if (term.kind === "*" || term.kind === "/") return product(left, right, term.kind === "*" ? 1 : -1);
    if (term.kind === "^") {
      equate(right, none);
      return equate(left, none) ? none : unknown();
    }
    // A number that is added has the unit of the rest. Only a 1 beside more than a name is pure, as in `1 + x/k`.
    const [number, rest, powers] =
      term.left.kind === "number" ? [term.left, term.right, right] : [term.right, term.left, left];
    if (number.kind === "number" && (number.value !== 1 || !("left" in rest || "argument" in rest))) return powers;
    return equate(left, right) ? left : unknown();
  };

  equate(visit(root), new Map([["y", 1]]));
  return names.map((_, place) => {
    const powers = resolved(new Map([[place, 1]]));
    if ([...powers.keys()].some((key) => typeof key === "number")) return undefined;
    return { x: powers.get("x") ?? 0, y: powers.get("y") ?? 0 };
  });
}

/** `a` times `b` to a power. */
function product(a: Powers, b: Powers, power: number): Powers {
  const result = new Map(a);
  for (const [key, own] of b) {
    const sum = (result.get(key) ?? 0) + own * power;
    if (Math.abs(sum) < 1e-9) result.delete(key);
    else result.set(key, sum);
  }
  return result;
}

function isConstant(term: Term): boolean {
  if (term.kind === "call") return isConstant(term.argument);
  return "left" in term ? isConstant(term.left) && isConstant(term.right) : term.kind === "number";
}
