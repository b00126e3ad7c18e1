import { UserError } from "../../util/errors.js";
import type { ReadOptions } from "./options.js";
import { Refusal, type Remedy, settingsOf } from "./refusal.js";
import { counted, listed } from "./table-body.js";

/** Reads the whole file with other options, keeping no rows. */
export type Trial<Step> = (options: ReadOptions) => Generator<Step, { rowCount: number; columns: readonly unknown[] }>;

interface Advice {
  readonly conditions: readonly string[];
  readonly set: ReadOptions;
  readonly result: string;
}

/** Each trial reads the file again, so a large file gets few. */
const trials = { bytes: 64 * 2 ** 20, fewest: 2, most: 24, inARow: 4 };

/**
 * The refusal with those of its remedies that make the file readable. Where one only leads to the next refusal, the
 * remedy for that is added, so that each hint is a complete setting.
 */
export function* withAdvice<Step>(
  refusal: Refusal,
  given: ReadOptions,
  size: number,
  trial: Trial<Step>,
): Generator<Step, UserError> {
  let left = Math.max(trials.fewest, Math.min(trials.most, Math.floor(trials.bytes / size)));
  let obstacle: UserError | undefined;

  function* follow(remedy: Remedy, before: Omit<Advice, "result">): Generator<Step, Advice | undefined> {
    const set = withSetting(before.set, remedy.set, given);
    if (left === 0 || JSON.stringify({ ...given, ...set }) === JSON.stringify({ ...given, ...before.set })) return;
    left--;
    const conditions = [...before.conditions, remedy.when];
    try {
      const { rowCount, columns } = yield* trial({ ...given, ...set });
      const result = `${counted(rowCount, "row")} in ${counted(columns.length, "column")}`;
      return rowCount > 0 ? { conditions, set, result } : undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (!(error instanceof Refusal && error.remedies.length > 0)) obstacle ??= error;
      else if (conditions.length < trials.inARow) {
        for (const next of error.remedies.filter(({ isLastResort }) => !isLastResort)) {
          const advice = yield* follow(next, { conditions, set });
          if (advice) return advice;
        }
      }
      return undefined;
    }
  }

  const offered = new Map<string, Advice>();
  for (const remedy of refusal.remedies) {
    const advice = offered.has(remedy.when) ? undefined : yield* follow(remedy, { conditions: [], set: {} });
    if (advice) offered.set(remedy.when, advice);
  }
  const { mistake } = refusal;
  const hints = Array.from(offered.values(), sentenceOf);
  if (hints.length === 0 && left === 0) {
    const keys = new Set(refusal.remedies.flatMap(({ set }) => Object.keys(set).map((key) => `\`${key}\``)));
    hints.push(`It takes more than one setting to read the file; look at ${listed([...keys])} first.`);
  }
  const advised = { ...mistake, hint: [...hints, mistake.hint ?? ""].join(" ").trim() || undefined };
  const further = hints.length === 0 && obstacle?.mistakes[0];
  return new UserError(
    further && (further.at?.line ?? 0) > (mistake.at?.line ?? Number.POSITIVE_INFINITY) ? [advised, further] : advised,
  );
}

/** Lists and `types` keep what they held, since the setting is to replace the user's own. */
export function withSetting(before: ReadOptions, added: ReadOptions, given: ReadOptions): ReadOptions {
  const { missing = [], comments = [], types = {} } = { ...given, ...before };
  return {
    ...before,
    ...added,
    ...(added.missing && { missing: [...new Set([...missing, ...added.missing])] }),
    ...(added.comments && { comments: [...new Set([...comments, ...added.comments])] }),
    ...(added.types && { types: { ...types, ...added.types } }),
  };
}

function sentenceOf({ conditions, set, result }: Advice): string {
  const settings = settingsOf(set).map((setting) => `\`${setting}\``);
  return `If ${listed([...new Set(conditions)])}, set ${listed(settings)} (${result}).`;
}
