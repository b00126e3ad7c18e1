import type { Curve } from "../model.js";
import { functions, type MathFunction } from "./functions.js";
import type { Operator, Term } from "./parse.js";

const [add, subtract, multiply, divide, square, power, call] = [0, 1, 2, 3, 4, 5, 6];
const operations: Record<Operator, number> = { "+": add, "-": subtract, "*": multiply, "/": divide, "^": power };

/** One operation, with the places of its operands and of its result among the values. */
interface Step {
  readonly operation: number;
  readonly left: number;
  readonly right: number;
  readonly result: number;
  readonly called: MathFunction | undefined;
}

/** A formula as a curve with exact derivatives: one pass gives the values, and a pass back applies the chain rule. */
export function curveOf(root: Term): Curve {
  const steps: Step[] = [];
  // The first value is x. Each use of a parameter has a value of its own.
  const initial = [0];
  const [places, slots]: [number[], number[]] = [[], []];
  const step = (operation: number, left: number, right: number, called?: MathFunction): number => {
    steps.push({ operation, left, right, result: initial.length, called });
    return initial.push(0) - 1;
  };
  const slotOf = (term: Term): number => {
    if (term.kind === "x") return 0;
    if (term.kind === "number") return initial.push(term.value) - 1;
    if (term.kind === "parameter") {
      places.push(term.place);
      slots.push(initial.length);
      return initial.push(0) - 1;
    }
    if (term.kind === "call") return step(call, slotOf(term.argument), 0, functions.get(term.name));
    const isSquare = term.kind === "^" && term.right.kind === "number" && term.right.value === 2;
    return step(isSquare ? square : operations[term.kind], slotOf(term.left), slotOf(term.right));
  };
  const whole = slotOf(root);
  const [values, slopes] = [Float64Array.from(initial), new Float64Array(initial.length)];
  return (x, parameters, gradient) => {
    values[0] = x;
    for (let at = 0; at < slots.length; at++) values[slots[at] as number] = parameters[places[at] as number] as number;
    evaluate(steps, values);
    if (gradient) {
      slopes[whole] = 1;
      differentiate(steps, values, slopes);
      for (let at = 0; at < gradient.length; at++) gradient[at] = 0;
      for (let at = 0; at < slots.length; at++)
        (gradient[places[at] as number] as number) += slopes[slots[at] as number] as number;
    }
    return values[whole] as number;
  };
}

function evaluate(steps: readonly Step[], values: Float64Array): void {
  for (let at = 0; at < steps.length; at++) {
    const { operation, left, right, result, called } = steps[at] as Step;
    const a = values[left] as number;
    const b = values[right] as number;
    if (operation === multiply) values[result] = a * b;
    else if (operation === add) values[result] = a + b;
    else if (operation === subtract) values[result] = a - b;
    else if (operation === divide) values[result] = a / b;
    else if (operation === square) values[result] = a * a;
    else if (operation === power) values[result] = a ** b;
    else values[result] = (called as MathFunction).of(a);
  }
}

/** Zero wins over infinity, as in the limit: `sqrt(k*x)` does not change with k where x is 0. */
const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);

/** `slopes` gets the derivative of the whole by each value. */
function differentiate(steps: readonly Step[], values: Float64Array, slopes: Float64Array): void {
  for (let at = steps.length - 1; at >= 0; at--) {
    const { operation, left, right, result, called } = steps[at] as Step;
    const a = values[left] as number;
    const b = values[right] as number;
    const value = values[result] as number;
    let byLeft = 1;
    let byRight = 1;
    if (operation === multiply) {
      byLeft = b;
      byRight = a;
    } else if (operation === divide) {
      byLeft = 1 / b;
      byRight = -value / b;
    } else if (operation === power) {
      byLeft = times(b, a === 0 ? a ** (b - 1) : value / a);
      byRight = a === 0 ? 0 : value * Math.log(a);
    } else if (operation === subtract) byRight = -1;
    else if (operation === square) byLeft = 2 * a;
    else if (operation === call) byLeft = (called as MathFunction).slope(a, value);
    slopes[left] = times(slopes[result] as number, byLeft);
    slopes[right] = times(slopes[result] as number, byRight);
  }
}

/** The places of as many of these parameters as the formula is linear in at once, taken in order. */
export function linearParameters(root: Term, among: readonly number[]): number[] {
  const degree = (term: Term, set: readonly number[]): number => {
    if (term.kind === "x" || term.kind === "number") return 0;
    if (term.kind === "parameter") return set.includes(term.place) ? 1 : 0;
    if (term.kind === "call") return 2 * degree(term.argument, set);
    const [left, right] = [degree(term.left, set), degree(term.right, set)];
    if (term.kind === "+" || term.kind === "-") return Math.max(left, right);
    return term.kind === "*" ? left + right : term.kind === "/" ? left + 2 * right : 2 * (left + right);
  };
  const linear: number[] = [];
  for (const place of among) if (degree(root, [...linear, place]) <= 1) linear.push(place);
  return linear;
}
