import { byChiSquared, type Candidate, Linearisation, solveLinear } from "../linearisation.js";
import { type Curve, type Points, sampleOf } from "../model.js";
import { solve } from "../solve.js";

export interface Search {
  readonly curve: Curve;
  /** The places of the parameters that follow from the others by linear least squares. */
  readonly linear: readonly number[];
  /** The values to try for each parameter. */
  readonly choices: readonly (readonly number[])[];
}

const [pointsInSample, drawsPerParameter, mostSweeps] = [250, 100, 3];

/**
 * Starting values for any curve. It draws combinations of the choices, improves the best ones a parameter at a time, and
 * fits those roughly to a sample of the points. The draws are always the same.
 */
export function searchStarts({ curve, linear, choices }: Search, points: Points): (readonly number[])[] {
  const open = [...choices.keys()].filter((place) => (choices[place] as number[]).length > 1);
  const sample = open.length > 0 ? sampleOf(points, pointsInSample) : points;
  const linearisation = new Linearisation(curve, sample, linear);
  const judged = new Map<string, Candidate>();
  const judge = (parameters: readonly number[]): Candidate => {
    const start = parameters.map((value, place) => (linear.includes(place) ? 0 : value));
    const key = start.join();
    if (!judged.has(key)) judged.set(key, solveLinear(linearisation, start));
    return judged.get(key) as Candidate;
  };

  let state = 1;
  const drawFrom = (values: readonly number[]): number => {
    state = (state * 48271) % 2147483647;
    return values[state % values.length] as number;
  };
  const drawn = Array.from({ length: 1 + drawsPerParameter * open.length }, () => judge(choices.map(drawFrom)));
  if (open.length === 0) return drawn.map(({ parameters }) => parameters);

  const improved = (candidate: Candidate): Candidate => {
    let best = candidate;
    for (let sweep = 0, before: Candidate | undefined; sweep < mostSweeps && best !== before; sweep++) {
      before = best;
      for (const place of open) {
        for (const value of choices[place] as number[]) {
          const tried = judge(best.parameters.with(place, value));
          if (tried.chiSquared < best.chiSquared * (1 - 1e-9)) best = tried;
        }
      }
    }
    return best;
  };
  const leaders = bestOf(drawn, 2 * open.length);
  const starts = bestOf([...leaders.map(improved), ...leaders], 4 * open.length);
  const fitted = starts.map(({ parameters }) => solve(curve, sample, parameters, 3).end);
  return bestOf(fitted, 3).map(({ parameters }) => parameters);
}

/** The lowest few that differ. Of equal ones, that with the fewest negative parameters counts. */
function bestOf(candidates: readonly Candidate[], count: number): Candidate[] {
  const negatives = ({ parameters }: Candidate): number => parameters.filter((value) => value < 0).length;
  const best: Candidate[] = [];
  for (const candidate of candidates.filter(({ chiSquared }) => Number.isFinite(chiSquared)).sort(byChiSquared)) {
    const last = best.at(-1);
    if (!last || candidate.chiSquared > last.chiSquared * (1 + 1e-6)) best.push(candidate);
    else if (negatives(candidate) < negatives(last)) best[best.length - 1] = candidate;
  }
  return best.slice(0, count);
}
