/** What is fitted, sorted by x. A weight is the reciprocal of the error of y. */
export interface Points {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly weights: Float64Array;
}

/** The value at x. Given a `gradient`, it fills that with the derivative by each parameter. */
export type Curve = (x: number, parameters: ArrayLike<number>, gradient?: Float64Array) => number;

/** The powers of the units of x and of y that make up a quantity's unit. */
export interface Dimension {
  readonly x: number;
  readonly y: number;
}

export interface ModelParameter {
  /** Its column. */
  readonly name: string;
  /** Undefined where it does not follow from the model. */
  readonly dimension: Dimension | undefined;
}

/** A parameter as users know it, with its derivative by each of those that the solver works in. */
export interface Reported {
  readonly value: number;
  readonly gradient: ArrayLike<number>;
}

/** A model made ready for some points, in parameters that suit the solver. */
export interface Problem {
  readonly curve: Curve;
  /** The solver sets out from each of these, and the best end counts. */
  readonly starts: readonly (readonly number[])[];
  report(parameters: readonly number[]): Reported[];
  /** Where the model's x counts from, if it chooses that itself. */
  origin?(parameters: readonly number[]): number;
}

/** Starting values that the user gave, by the parameter's column. */
export type Start = ReadonlyMap<string, number>;

export interface Model {
  /** For people: `amplitude · exp(…)`. */
  readonly equation: string;
  readonly parameters: readonly ModelParameter[];
  /** In all of its parameters, so that it has one solution. */
  readonly isLinear?: boolean;
  /** Its problems have an `origin`. */
  readonly hasOrigin?: boolean;
  prepare(points: Points, start: Start): Problem;
}

/** One of the solver's own parameters, or its negative. */
export function reportedAs(parameters: readonly number[], at: number, sign = 1): Reported {
  return {
    value: sign * (parameters[at] as number),
    gradient: parameters.map((_, other) => (other === at ? sign : 0)),
  };
}

/** At most `count` of the points, evenly spread. Rough searches run on these. */
export function sampleOf(points: Points, count: number): Points {
  const { length } = points.x;
  if (length <= count) return points;
  const thin = (values: Float64Array): Float64Array => {
    const kept = new Float64Array(count);
    for (let at = 0; at < count; at++) kept[at] = values[Math.round((at * (length - 1)) / (count - 1))] as number;
    return kept;
  };
  return { x: thin(points.x), y: thin(points.y), weights: thin(points.weights) };
}

export const endsOf = ({ x }: Points): [first: number, last: number] => [x[0] as number, x[x.length - 1] as number];
