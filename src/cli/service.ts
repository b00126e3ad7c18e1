import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { userInfo } from "node:os";
import { basename, join } from "node:path";
import { Configuration } from "../service/config/configuration.js";
import { unitsFor } from "../service/systemd/units.js";
import { taskFor } from "../service/task-scheduler.js";
import { UserError } from "../util/errors.js";
import { makeFolder } from "../util/platform/files.js";
import { isWindows } from "../util/platform/system.js";
import { replaceFile, unwritable } from "../util/replace-file.js";
import { shellWord } from "../util/shell-word.js";
import type { EngineCommandOptions } from "./options.js";
import { print } from "./output.js";
import { divertConsole } from "./signals.js";

interface ServiceOptions extends EngineCommandOptions {
  readonly output?: string;
  readonly user?: boolean;
  readonly runAs?: string;
  readonly timer?: string | true;
  readonly overwrite?: boolean;
}

const defaultTimer = "*:0/15";

function checkCalendar(expression: string): string {
  const { status } = spawnSync("systemd-analyze", ["calendar", "--", expression]);
  if (!status) return expression;
  throw new UserError({
    message: `--timer "${expression}" is not a calendar expression.`,
    hint: 'Try "hourly" or "*:0/5".',
  });
}

/** The sandbox takes root's privileges away, so root could not write to another's project. */
function defaultAccount(file: string): string {
  const owner = statSync(file, { throwIfNoEntry: false })?.uid;
  return process.env.SUDO_USER ?? (process.getuid?.() === 0 && owner ? String(owner) : userInfo().username);
}

function writeFiles(
  files: readonly { path: string; text: string }[],
  folder: string | undefined,
  { overwrite }: ServiceOptions,
): void {
  for (const { path, text } of overwrite ? [] : files) {
    if (existsSync(path) && readFileSync(path, "utf8") !== text)
      throw new UserError({ message: `${path} exists, and is different.`, hint: "--overwrite replaces it." });
  }
  try {
    if (folder !== undefined) makeFolder(folder);
  } catch (error) {
    throw unwritable(folder as string, error);
  }
  for (const { path, text } of files) replaceFile(path, text);
}

async function taskCommand(file: string, options: ServiceOptions): Promise<number> {
  const { output, user = false, timer, jobs } = options;
  const account = options.runAs ?? [process.env.USERDOMAIN, userInfo().username].filter(Boolean).join("\\");
  const { plan } = await Configuration.load({ file, filterFiles: options.filter ?? [] });
  const { name, text } = taskFor(plan, {
    account,
    interactive: user,
    timer: timer === true ? defaultTimer : timer,
    jobs,
  });
  if (output === undefined) {
    process.stdout.write(text);
    return 0;
  }
  const named = /\.xml$/i.test(output);
  const path = named ? output : join(output, `${name}.xml`);
  writeFiles([{ path, text }], named ? undefined : output, options);
  print([
    `Wrote ${path}.`,
    user ? "To start it now and at each log-on:" : "To start it now and at each boot, run these as an administrator:",
    `  schtasks /create /tn ${name} /xml ${shellWord(path)}${user ? "" : ` /ru ${shellWord(account)} /rp *`}`,
    `  schtasks /run /tn ${name}`,
  ]);
  return 0;
}

export async function serviceCommand(file: string, options: ServiceOptions): Promise<number> {
  divertConsole();
  if (isWindows) return taskCommand(file, options);
  const { output, user, timer, jobs } = options;
  const account = user ? undefined : (options.runAs ?? defaultAccount(file));
  if (account !== undefined && !/^\w[\w.@-]*$/.test(account))
    throw new UserError(`"${account}" cannot be a user's name.`);
  const configuration = await Configuration.load({ file, filterFiles: options.filter ?? [] });
  const calendar = timer === true ? defaultTimer : timer === undefined ? undefined : checkCalendar(timer);
  const units = unitsFor(configuration, { account, timer: calendar, jobs });
  if (output === undefined) {
    process.stdout.write(units.map(({ name, text }) => (units.length > 1 ? `# ${name}\n${text}` : text)).join("\n"));
    return 0;
  }

  const named = /\.(service|timer)$/.test(output);
  const files = units.map(({ name, text }) => ({
    path: named ? output.replace(/\.\w+$/, name.slice(name.lastIndexOf("."))) : join(output, name),
    text,
  }));
  writeFiles(files, named ? undefined : output, options);
  const systemctl = user ? "systemctl --user" : "sudo systemctl";
  print([
    ...files.map(({ path }) => `Wrote ${path}.`),
    `With it in ${user ? "~/.config/systemd/user" : "/etc/systemd/system"}, start it now and at each boot:`,
    `  ${systemctl} daemon-reload`,
    `  ${systemctl} enable --now ${basename(files[0]?.path as string)}`,
    ...(user ? ["  loginctl enable-linger"] : []),
  ]);
  return 0;
}
