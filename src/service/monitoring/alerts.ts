import { hostname } from "node:os";
import { basename } from "node:path";
import type { Plan } from "../../steering/plan.js";
import { secretsOf } from "../../steering/secrets.js";
import { digest } from "../../util/checksum.js";
import { messageOf } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { StateFile } from "../health/state-file.js";
import type { AlertCondition, CurrentConditions } from "./alert-conditions.js";

type Settings = NonNullable<Plan["sections"]["Alert"]>;

/** Kept on disk, so that a restart or a timer's next `sync` repeats nothing. */
interface Memory {
  /** The conditions that stand and have been told. */
  readonly told: readonly string[];
  readonly lastRun: number;
}

const mostListed = 20;
/** Whatever the interval, a broken command is not run more often. */
const afterFailureMs = 10_000;
const keyOf = ({ kind, processor, item }: AlertCondition): string => digest([kind, processor, item]);
const kindsOf = (conditions: readonly AlertCondition[]): string[] => [...new Set(conditions.map(({ kind }) => kind))];

/** Such as "2 failed, 1 quiet". */
const countsByKind = (conditions: readonly AlertCondition[]): string =>
  kindsOf(conditions)
    .map((kind) => `${conditions.filter((condition) => condition.kind === kind).length} ${kind}`)
    .join(", ");

/** Runs the `[Alert]` command for conditions that are new, at most once per interval. Those in between are gathered. */
export class Alerts {
  readonly #log: Logger;
  readonly #file: StateFile<Memory>;
  #memory: Memory | undefined;
  #busy = false;
  #notBefore = 0;

  constructor(plan: Plan, log: Logger) {
    this.#log = log;
    this.#file = new StateFile(plan, "alerts");
  }

  async consider(plan: Plan, current: () => Promise<CurrentConditions>): Promise<void> {
    const settings = plan.sections.Alert;
    if (!settings || this.#busy || performance.now() < this.#notBefore) return;
    this.#busy = true;
    try {
      const { conditions, complete } = await current();
      this.#memory ??= { told: [], lastRun: 0, ...this.#file.read() };
      const keys = conditions.map(keyOf);
      const standing = new Set(keys);
      const told = new Set(this.#memory.told.filter((key) => !complete || standing.has(key)));
      if (told.size < this.#memory.told.length) this.#remember(told, this.#memory.lastRun);
      const untold = conditions.filter((_, at) => !told.has(keys[at] as string));
      // The clock may have been set back.
      if (untold.length === 0 || Math.abs(Date.now() - this.#memory.lastRun) < settings.interval * 1000) return;
      this.#remember(told, Date.now());
      await runAlert(plan, settings, untold);
      this.#log.info(`Sent an alert: ${countsByKind(untold)}.`);
      this.#remember(new Set([...told, ...keys]), Date.now());
    } catch (error) {
      this.#log.warn(
        `The alert command failed, and is tried again later: ${secretsOf(plan).hideInText(messageOf(error))}`,
      );
      this.#notBefore = performance.now() + afterFailureMs;
    } finally {
      this.#busy = false;
    }
  }

  #remember(told: ReadonlySet<string>, lastRun: number): void {
    this.#memory = { told: [...told], lastRun };
    this.#file.write(this.#memory);
  }
}

async function runAlert(plan: Plan, { run, timeout }: Settings, conditions: readonly AlertCondition[]): Promise<void> {
  const { Program, within } = await import("../../library/command/program.js");
  const subject = `mafw ${basename(plan.request.file)} on ${hostname()}: ${countsByKind(conditions)}`;
  const listed = conditions
    .slice(0, mostListed)
    .map((condition) => ({ ...condition, message: condition.message.slice(0, 1000) }));
  const lines = listed.map(
    ({ kind, processor, item, message }) => `${kind}: ${processor}${item && `, ${item}`}: ${message}`,
  );
  if (conditions.length > mostListed)
    lines.push(`... and ${conditions.length - mostListed} more; \`mafw status\` lists them.`);
  const message = lines.join("\n").replaceAll("\0", "");

  const args = run.map((arg) =>
    arg.replace(/\{(subject|message)\}/g, (_, name) => (name === "subject" ? subject : message)),
  );
  const json = JSON.stringify({
    steering: plan.request.file,
    host: hostname(),
    total: conditions.length,
    concerns: listed,
  });
  const env = {
    ...plan.variables,
    MAFW_ALERT_SUBJECT: subject,
    MAFW_ALERT_KINDS: kindsOf(conditions).join(),
    MAFW_ALERT_JSON: json.length < 100_000 ? json : "",
  };
  const program = await Program.start(args, { folder: plan.folder, env, onGroup: () => () => {} });
  program.send([`${message}\n`], { end: true });
  const ending = await within(timeout * 1000, program.ended);
  if (!ending) await program.stop();
  if (ending?.code === 0) return;
  const how = ending
    ? `It ended with ${ending.signal ?? `exit code ${ending.code}`}.`
    : `It took longer than ${timeout} s.`;
  throw new Error(`${how} ${program.takeRemarks()}`.trim());
}
