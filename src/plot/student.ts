/** The quantile of Student's t distribution, for a probability above one half and whole degrees of freedom. */
export function studentQuantile(probability: number, freedom: number): number {
  const key = `${probability} ${freedom}`;
  let found = known.get(key);
  if (found === undefined) {
    if (known.size > 10_000) known.clear();
    found = solve(2 * probability - 1, freedom);
    known.set(key, found);
  }
  return found;
}

/** A line asks for the same quantile at each of its points. */
const known = new Map<string, number>();

function solve(coverage: number, freedom: number): number {
  // The series has a term per two degrees. Far out the quantile is linear in 1 / freedom, to within 1e-7.
  if (freedom > 4000) {
    const [near, far] = [solve(coverage, 2000), solve(coverage, 4000)];
    return far + (far - near) * (1 - 4000 / freedom);
  }
  let [low, high] = [0, Math.PI / 2];
  for (let step = 0; step < 52; step++) {
    const angle = (low + high) / 2;
    if (coverageWithin(angle, freedom) < coverage) low = angle;
    else high = angle;
  }
  return Math.sqrt(freedom) * Math.tan(low);
}

/** P(|T| < sqrt(freedom) tan(angle)), by the finite series in the cosine that whole degrees of freedom allow. */
function coverageWithin(angle: number, freedom: number): number {
  const odd = freedom % 2;
  const cosine = Math.cos(angle);
  let total = 0;
  for (let power = odd, term = odd ? cosine : 1; power <= freedom - 2; power += 2) {
    total += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  return odd ? (2 / Math.PI) * (angle + Math.sin(angle) * total) : Math.sin(angle) * total;
}
