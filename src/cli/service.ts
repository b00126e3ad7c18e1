import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { userInfo } from "node:os";
import { basename, join } from "node:path";
import { Configuration } from "../service/config/configuration.js";
import { unitsFor } from "../service/systemd/units.js";
import { UserError } from "../util/errors.js";
import { replaceFile, unwritable } from "../util/replace-file.js";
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

export async function serviceCommand(file: string, options: ServiceOptions): Promise<number> {
  divertConsole();
  const { output, user, timer, jobs } = options;
  const account = user ? undefined : (options.runAs ?? defaultAccount(file));
  if (account !== undefined && !/^\w[\w.@-]*$/.test(account))
    throw new UserError(`"${account}" cannot be a user's name.`);
  const configuration = await Configuration.load({ file, filterFiles: options.filter ?? [] });
  const calendar = timer === true ? "*:0/15" : timer === undefined ? undefined : checkCalendar(timer);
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
  for (const { path, text } of options.overwrite ? [] : files) {
    if (existsSync(path) && readFileSync(path, "utf8") !== text)
      throw new UserError({ message: `${path} exists, and is different.`, hint: "--overwrite replaces it." });
  }
  try {
    if (!named) mkdirSync(output, { recursive: true });
  } catch (error) {
    throw unwritable(output, error);
  }
  for (const { path, text } of files) replaceFile(path, text);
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
