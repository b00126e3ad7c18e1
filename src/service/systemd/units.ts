import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, isAbsolute, join, parse, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { templatesIn } from "../../engine/outputs/output-templates.js";
import { UserError } from "../../util/errors.js";
import { projectPath } from "../../util/paths.js";
import type { Configuration } from "../config/configuration.js";

export interface UnitOptions {
  /** The account of a system unit. Without one, the unit is for the user's own service manager. */
  readonly account: string | undefined;
  /** A calendar expression: units for a regular `sync` instead of a `watch`. */
  readonly timer: string | undefined;
  readonly jobs: number | undefined;
}

export interface Unit {
  readonly name: string;
  readonly text: string;
}

/** By key: the lines that take the place of the template's. */
type Changes = Record<string, readonly string[]>;

/** A user's service manager cannot set these up everywhere, and would then refuse to start the unit. */
const needsPrivileges = /^(Protect|Private|ReadWritePaths|CapabilityBoundingSet|User$|Wants|After)/;

function plain(text: string): string {
  if (/\p{Cc}|[\\\s]$/u.test(text))
    throw new UserError(`A unit file cannot hold ${JSON.stringify(text)}: it has a control character, or ends oddly.`);
  return text.replaceAll("%", "%%");
}

const quoted = (text: string): string =>
  /^[\w/.:=@+,-]+$/.test(text) ? text : `"${plain(`${text}.`).slice(0, -1).replace(/["\\]/g, "\\$&")}"`;
const argument = (text: string): string => quoted(text).replaceAll("$", "$$$$");

/** One of the units in `systemd/`, without its heading. A line that is taken out takes its comment with it. */
function fromTemplate(template: string, changes: Changes, drop?: RegExp): string {
  const packageFolder = dirname(createRequire(import.meta.url).resolve("mafw/package.json"));
  const text = readFileSync(join(packageFolder, "systemd", template), "utf8");
  const body = text
    .slice(text.indexOf("[Unit]"))
    .replace(/^((?:#.*\n)*)(\w+)=.*\n/gm, (whole, comment: string, key: string) => {
      const lines = drop?.test(key) ? [] : changes[key];
      return !lines ? whole : lines.length === 0 ? "" : `${comment}${lines.join("\n")}\n`;
    });
  return `# Written by \`mafw service\`.\n\n${body.replace(/\n{3,}/g, "\n\n")}`;
}

/** The folders outside the project's that the steering file has mafw write to. */
function writtenElsewhere({ plan, steps }: Configuration): string[] {
  const { folder, database } = plan;
  const sources = steps.flatMap(({ declaration }) => declaration.source?.folder ?? []);
  const outputs = plan.steps.flatMap(({ params }) =>
    Object.entries(params).flatMap(([name, given]) =>
      templatesIn(name.startsWith("output") ? given : undefined).flatMap((value) => {
        if (value.startsWith("{file}")) return sources;
        const [fixed = ""] = value.split("{");
        return resolve(folder, /folder|dir/.test(name) && fixed === value ? fixed : dirname(`${fixed}_`));
      }),
    ),
  );
  const volumes = plan.volumes.flatMap(({ root, access }) => (access === "read-only" ? [] : root));
  const files = database.engine === "sqlite" && database.path !== ":memory:" ? [dirname(database.path)] : [];
  return [...new Set([...files, ...volumes, ...outputs])].filter((path) => isAbsolute(projectPath(folder, path)));
}

/** Units that run this mafw, with this Node, on one steering file. The one to enable comes first. */
export function unitsFor(configuration: Configuration, { account, timer, jobs }: UnitOptions): Unit[] {
  const { plan, steps } = configuration;
  const { folder, database, request } = plan;
  const words = [...new Set([basename(folder), parse(request.file).name])].join("-");
  const name = `mafw-${timer ? "sync-" : ""}${words.replace(/[^\w.-]+/g, "_").slice(0, 200)}`;
  const verb = timer ? "sync" : "watch";
  const main = fileURLToPath(new URL("../../cli/main.js", import.meta.url));
  const options = [
    ...(jobs ? ["--jobs", String(jobs)] : []),
    ...(request.filterFiles ?? []).flatMap((file) => ["--filter", file]),
  ];
  const elsewhere = writtenElsewhere(configuration);
  const databaseFolder = elsewhere.find((path) => database.engine === "sqlite" && path === dirname(database.path));
  const used = [
    folder,
    main,
    ...elsewhere,
    ...steps.map(({ declaration }) => declaration.source?.folder),
    "host" in database ? database.host : "",
  ];

  const changes: Changes = {
    Description: [
      `Description=mafw ${verb} of ${plain(request.file)}`,
      // Or an empty database would be made on the bare mount point.
      ...(databaseFolder && account ? [`RequiresMountsFor=${quoted(databaseFolder)}`] : []),
    ],
    User: [`User=${plain(account ?? "")}`],
    WorkingDirectory: [`WorkingDirectory=${plain(folder)}`],
    // So that commands find the same programs as in the shell where they were tried.
    Environment: [`Environment=${quoted(`PATH=${(process.env.PATH ?? "").split(":").filter(isAbsolute).join(":")}`)}`],
    ExecStart: [`ExecStart=${[process.execPath, main, verb, request.file, ...options].map(argument).join(" ")}`],
    ReadWritePaths: [folder, ...elsewhere.map((path) => `-${path}`)].map((path) => `ReadWritePaths=${quoted(path)}`),
    ...(used.some((path) => /^(\/var)?\/tmp(\/|$)/.test(path ?? "")) && { PrivateTmp: ["ReadWritePaths=/tmp"] }),
    ...(steps.some(({ kind }) => kind === "undeclared") && {
      WatchdogSec: ["# No watchdog: a processor that declares nothing may rightly keep mafw from answering."],
    }),
    ...(!account && { WantedBy: ["WantedBy=default.target"] }),
  };
  const text = fromTemplate(
    timer ? "mafw-sync@.service" : "mafw@.service",
    changes,
    account ? undefined : needsPrivileges,
  );
  const service = { name: `${name}.service`, text };
  if (!timer) return [service];
  const schedule = {
    Description: [`Description=Regular mafw sync of ${plain(request.file)}`],
    OnCalendar: [`OnCalendar=${plain(timer)}`],
  };
  return [{ name: `${name}.timer`, text: fromTemplate("mafw-sync@.timer", schedule) }, service];
}
