import { canonical } from "../util/checksum.js";
import { describeMistake, type Mistake, type Place, UserError } from "../util/errors.js";

const maxReported = 200;

/** What checking has found so far. Checking goes on after a mistake, so that all are reported at once. */
export class Findings {
  readonly mistakes: Mistake[] = [];
  readonly warnings: Mistake[] = [];

  /** Records a UserError, giving its mistakes a place where they have none. Any other error is a bug, and is thrown. */
  add(error: unknown, at?: Place): void {
    if (!(error instanceof UserError)) throw error;
    this.mistakes.push(...error.mistakes.map((mistake) => (mistake.at?.file ? mistake : { ...mistake, at })));
  }

  attempt<T>(work: () => T, place?: () => Place): T | undefined {
    try {
      return work();
    } catch (error) {
      this.add(error, place?.());
      return undefined;
    }
  }

  /** Takes back the mistakes found at the places of `causes`, which only follow from those, and records `instead`. */
  supersede(causes: readonly Mistake[], instead: readonly Mistake[] = causes): void {
    const places = new Set(causes.map(({ at }) => canonical(at)));
    const others = this.mistakes.splice(0).filter(({ at }) => !places.has(canonical(at)));
    for (const mistake of [...instead, ...others]) this.mistakes.push(mistake);
  }

  /** Throws the mistakes, each once, file by file in the order of their lines. */
  throwIfAny(): void {
    if (this.mistakes.length === 0) return;
    const distinct = withoutRepeats(this.mistakes);
    const files = [...new Set(distinct.map(({ at }) => at?.file))];
    distinct.sort(
      (a, b) =>
        files.indexOf(a.at?.file) - files.indexOf(b.at?.file) ||
        (a.at?.line ?? 0) - (b.at?.line ?? 0) ||
        Number(a.at?.column) - Number(b.at?.column) ||
        0,
    );
    const rest = distinct.splice(maxReported);
    throw new UserError(rest.length > 0 ? [...distinct, { message: `And ${rest.length} more mistakes.` }] : distinct);
  }
}

/** A table that several replicas inherit is checked for each of them. */
export const withoutRepeats = (mistakes: readonly Mistake[]): Mistake[] => [
  ...new Map(mistakes.map((mistake) => [describeMistake(mistake), mistake])).values(),
];
