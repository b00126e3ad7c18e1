import { type ListedMark, listMarks } from "../engine/files/list-marks.js";
import { type MarkedFile, setMarks } from "../engine/files/set-marks.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import type { Step } from "../engine/model/step.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { readWatchState } from "../service/health/watch-state.js";
import { hangs } from "../sources/hanging.js";
import { marksFileName } from "../steering/marks-file.js";
import type { Plan } from "../steering/plan.js";
import { UserError } from "../util/errors.js";
import type { JsonOptions } from "./options.js";
import { markLines, print, printable, printJson } from "./output.js";
import { divertConsole } from "./signals.js";

interface MarkOptions extends JsonOptions {
  readonly exclude?: boolean;
  readonly include?: boolean;
  readonly note?: string;
}

export async function markCommand(file: string, paths: string[], options: MarkOptions): Promise<number> {
  divertConsole();
  const { note, json } = options;
  const exclude = options.exclude ?? (options.include ? false : undefined);
  const isChange = exclude !== undefined || note !== undefined;
  if (isChange && paths.length === 0) throw new UserError("Name the raw files to mark.");
  if (!isChange && paths.length > 0)
    throw new UserError({
      message: "Say how to mark it: with --exclude, --include or --note.",
      hint: `\`mafw mark ${file}\` lists the marks.`,
    });
  const plan = await loadProjectPlan({ file });
  if (!isChange) return list(plan, json);

  const absent: string[] = [];
  const isKnown = async ({ name: step }: Step, name: string): Promise<boolean> => {
    const entry = await inspect(plan, ({ steps, ledger }) =>
      ledger.entry(steps.find((one) => one.name === step)?.id ?? 0, name),
    );
    if (entry?.state === "done") absent.push(name);
    return entry !== undefined;
  };
  const marks = await setMarks(plan, paths, { exclude, note }, { from: process.cwd(), isKnown });
  if (json) printJson({ marks });
  else {
    const hasEffect = exclude !== undefined && marks.some(({ changed }) => changed);
    const when = readWatchState(plan) ? "The running watch applies it now." : `\`mafw sync ${file}\` applies it.`;
    const lost = (name: string): string =>
      `${name} is not there, so its results cannot be made again until it is back.`;
    print([...marks.map(inWords), ...(exclude ? absent.map(lost) : []), ...(hasEffect ? [when] : [])]);
  }
  return 0;
}

function inWords({ file, exclude, note, changed }: MarkedFile & { readonly changed: boolean }): string {
  const state = `${file} is ${exclude ? "excluded" : "included"}${changed ? "" : " as before"}`;
  return note ? `${state}, with the note: ${note}` : `${state}.`;
}

async function list(plan: Plan, json: boolean | undefined): Promise<number> {
  const { marks, fault } = await inspect(
    plan,
    async (project): Promise<{ marks: ListedMark[]; fault: string | undefined }> => {
      const hung: Step[] = [];
      for (const step of project.steps)
        if (step.declaration.source && (await hangs(step.declaration.source))) hung.push(step);
      return { marks: await listMarks(project, hung), fault: project.marks.fault };
    },
  );
  if (json) printJson({ file: marksFileName, marks, fault });
  else {
    print(marks.length > 0 ? markLines(marks, true) : ["No file is marked."]);
    if (fault) process.stderr.write(`${printable(fault)}\n`);
  }
  return fault ? 1 : 0;
}
