import { basename, parse } from "node:path";
import { fileURLToPath } from "node:url";
import type { Plan } from "../steering/plan.js";
import { UserError } from "../util/errors.js";

export interface TaskOptions {
  /** Such as `LAB\me`. */
  readonly account: string;
  /** It runs in a window while the account is logged on, and needs no password. */
  readonly interactive: boolean;
  /** The interval of a regular `sync` instead of a `watch`. */
  readonly timer: string | undefined;
  readonly jobs: number | undefined;
}

/** Task Scheduler's own restart is for a task that cannot be started. So a `watch` is started anew if it is not running. */
const restartInterval = "PT1M";

/** The calendar expressions of systemd that are plain intervals. */
function intervalOf(timer: string): string {
  const minutes = timer === "hourly" ? 60 : timer === "daily" ? 1440 : Number(/^\*:0\/([1-5]?\d)$/.exec(timer)?.[1]);
  if (minutes > 0) return `PT${minutes}M`;
  throw new UserError({
    message: `--timer "${timer}" is not an interval that Task Scheduler can be given.`,
    hint: 'Use "hourly", "daily", or minutes as in "*:0/5".',
  });
}

/** All in ASCII, so that the file is right in whichever encoding a shell saves it. */
function xml(text: string): string {
  if (/%[^%\\]+%/.test(text))
    throw new UserError(`A task cannot hold ${text}: Task Scheduler takes a name between two % for a variable.`);
  return text.replace(/[&<>]|[^ -~]/gu, (character) => `&#${character.codePointAt(0)};`);
}

/** A task for Windows that runs this mafw, with this Node, on one steering file. */
export function taskFor(
  { folder, request }: Plan,
  { account, interactive, timer, jobs }: TaskOptions,
): { readonly name: string; readonly text: string } {
  const words = [...new Set([basename(folder), parse(request.file).name])].join("-");
  const verb = timer ? "sync" : "watch";
  const main = fileURLToPath(new URL("../cli/main.js", import.meta.url));
  const args = [
    `"${main}" ${verb} "${request.file}"`,
    ...(jobs ? [`--jobs ${jobs}`] : []),
    ...(request.filterFiles ?? []).map((file) => `--filter "${file}"`),
  ];
  const user = `<UserId>${xml(account)}</UserId>`;
  const text = `<?xml version="1.0"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <RegistrationInfo>
    <Description>mafw ${verb} of ${xml(request.file)}</Description>
  </RegistrationInfo>
  <Triggers>
    ${interactive ? `<LogonTrigger>${user}</LogonTrigger>` : "<BootTrigger/>"}
    <TimeTrigger>
      <StartBoundary>2020-01-01T00:00:00</StartBoundary>
      <Repetition>
        <Interval>${timer ? intervalOf(timer) : restartInterval}</Interval>
      </Repetition>
    </TimeTrigger>
  </Triggers>
  <Principals>
    <Principal id="Author">
      ${user}
      <LogonType>${interactive ? "InteractiveToken" : "Password"}</LogonType>
      <RunLevel>LeastPrivilege</RunLevel>
    </Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <StartWhenAvailable>true</StartWhenAvailable>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
  </Settings>
  <Actions Context="Author">
    <Exec>
      <Command>"${xml(process.execPath)}"</Command>
      <Arguments>${args.map(xml).join(" ")}</Arguments>
      <WorkingDirectory>${xml(folder)}</WorkingDirectory>
    </Exec>
  </Actions>
</Task>
`;
  return { name: `mafw-${timer ? "sync-" : ""}${words.replace(/[^\w.-]+/g, "_").slice(0, 200)}`, text };
}
