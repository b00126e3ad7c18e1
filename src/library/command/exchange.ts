import { setImmediate } from "node:timers/promises";
import { messageOf, UserError } from "../../util/errors.js";
import { wasInterrupted } from "../../util/platform/processes.js";
import { AnswerReader, excerpt, type JsonRow, VerdictReader } from "./answer.js";
import { type Ending, Program, type ProgramOptions, within } from "./program.js";
import { type Request, requestLine } from "./request.js";

/** After bad output, a program gets this long to fail by itself, since its exit code is the better cause. */
const afterBadOutputMs = 500;
/** After a program's first answer, a second line is awaited this long, before it could pass for the next item's. */
const firstAnswerQuietMs = 100;
const longestFarewellMs = 5000;

/** One item's dealings with a program. */
export interface Exchange extends ProgramOptions {
  readonly args: readonly string[];
  readonly request: Request;
  readonly signal: AbortSignal;
  onRow(row: JsonRow): void;
  note(text: string): void;
}

/** Runs a program for one item. Unless `printsRows`, its output is kept like its standard error, and only verdicts count. */
export async function runOnce(exchange: Exchange, printsRows: boolean): Promise<void> {
  const program = await Program.start(exchange.args, exchange);
  const reader = printsRows ? new AnswerReader(exchange.onRow) : new VerdictReader(exchange.onRow);
  const push = (chunk: Buffer): void => {
    if (!printsRows) program.remark(chunk.toString());
    reader.push(chunk);
  };
  const badOutput = feed(program, { push }, () => false);
  program.send(requestLine(exchange.request), { end: true });
  await supervise(program, exchange, async () => {
    const first = await Promise.race([badOutput, program.ended]);
    if (first && "fault" in first) throw await faultOf(program, first.fault);
    if (first && first.code !== 0) throw new Exited(first);
    reader.endLine();
  });
}

/** A program that stays for many items, and answers each line with one. It is started again after any trouble. */
export class PersistentProgram {
  #program: Program | undefined;
  #spokeUnasked = false;

  async ask(exchange: Exchange): Promise<void> {
    const used = this.#program?.running && !this.#spokeUnasked ? this.#program : undefined;
    if (!used) await this.close();
    // Python would otherwise hold its answers back in a buffer.
    const program =
      used ?? (await Program.start(exchange.args, { ...exchange, env: { PYTHONUNBUFFERED: "1", ...exchange.env } }));
    this.#program = undefined;
    const answered = await supervise(program, exchange, () => this.#converse(program, exchange, used !== undefined));
    if (!answered) return this.ask(exchange);
    this.#program = program;
    program.onOutput = (chunk) => {
      if (chunk.toString().trim() === "") return;
      this.#spokeUnasked = true;
      void program.stop();
    };
  }

  /** Throws if the program printed a line that nobody asked for: an earlier answer may then be incomplete. */
  async close(): Promise<void> {
    const program = this.#program;
    this.#program = undefined;
    await program?.dismiss(longestFarewellMs);
    const spoke = this.#spokeUnasked;
    this.#spokeUnasked = false;
    if (spoke) throw tooManyLines("an earlier item");
  }

  /** False if a used program left in good order without answering: it may have been leaving before it was asked. */
  async #converse(program: Program, { request, onRow }: Exchange, used: boolean): Promise<boolean> {
    const reader = new AnswerReader(onRow);
    const outcome = feed(program, reader, () => reader.count > 0);
    program.send(requestLine(request), { end: false });
    const first = await program.until(outcome);
    if (first && "fault" in first) throw await faultOf(program, first.fault);
    if (first) {
      if (first.code !== 0) throw new Exited(first);
      reader.endLine();
      if (reader.count > 0 || used) return reader.count > 0;
      throw new UserError("It exited without an answer. A persistent program prints a line for each line it reads.");
    }
    // Either wait also lets in the standard error that was written before the answer.
    const more = feed(program, reader, () => false);
    const late = await (used ? Promise.race([more, setImmediate(undefined)]) : within(firstAnswerQuietMs, more));
    if (late) throw late.fault;
    if (reader.count > 1 || reader.midLine) throw tooManyLines("one item");
    return true;
  }
}

const tooManyLines = (item: string): UserError =>
  new UserError(
    `It printed more than one line for ${item}. A persistent program prints several rows as one JSON list.`,
  );

/** Passes output to the reader. Settles at the first fault, after which output is dropped, or else once `enough`. */
function feed(
  program: Program,
  reader: Pick<AnswerReader, "push">,
  enough: () => boolean,
): Promise<{ fault: unknown } | undefined> {
  return new Promise((resolve) => {
    program.onOutput = (chunk) => {
      try {
        reader.push(chunk);
        if (enough()) resolve(undefined);
      } catch (fault) {
        program.onOutput = () => {};
        resolve({ fault });
      }
    };
  });
}

async function faultOf(program: Program, fault: unknown): Promise<unknown> {
  const ending = await program.dismiss(afterBadOutputMs);
  return ending && ending.code !== 0 && fault instanceof UserError ? new Exited(ending, fault) : fault;
}

/** Ends the program if the work fails or is aborted, and keeps its standard error in any case. */
async function supervise<T>(program: Program, { signal, note }: Exchange, work: () => Promise<T>): Promise<T> {
  let remarks = "";
  try {
    signal.throwIfAborted();
    const aborted = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    return await Promise.race([work(), aborted]);
  } catch (error) {
    program.onOutput = () => {};
    await program.stop();
    remarks = program.takeRemarks();
    throw error instanceof Exited ? error.explained(remarks) : error;
  } finally {
    remarks ||= program.takeRemarks();
    if (remarks) note(remarks);
  }
}

class Exited extends Error {
  readonly #ending: Ending;

  constructor(ending: Ending, fault?: UserError) {
    super(fault && messageOf(fault));
    this.#ending = ending;
  }

  /** With the line of standard error that most likely names the cause. */
  explained(remarks: string): UserError {
    const { code, signal } = this.#ending;
    const lines = remarks.split(/[\r\n]+/);
    const line = lines.findLast((line) => /^\S*(error|exception)\b/i.test(line)) ?? lines.at(-1);
    const how = signal ? `It was ended by ${signal}` : `It exited with code ${code}`;
    const message = `${how}${line ? `: ${excerpt(line.trim())}` : "."}${this.message && ` ${this.message}`}`;
    // An interrupted item deserves another try.
    return new UserError(message, wasInterrupted(code, signal) ? { cause: { code: "EINTR" } } : undefined);
  }
}
