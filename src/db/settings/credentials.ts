import { existsSync, readFileSync, statSync } from "node:fs";
import { codeOf } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { ServerSettings } from "../database.js";
import type { Options } from "./options.js";

const fileKeys = ["path", "file", "passfile", "read_default_file"];
const keys = ["method", "username", "user", "password", ...fileKeys];

/** Turns `[DBConfiguration.authentication]` into options. */
export function readAuthentication(
  at: string[],
  table: unknown,
  engine: ServerSettings["engine"],
  options: Options,
): void {
  const { method, ...given } = options.table(at, table);
  if (method !== "env" && method !== "inline" && method !== "file") {
    options.refuse(
      method === undefined ? at : [...at, "method"],
      'The method of authentication must be "env", "inline" or "file".',
    );
    return;
  }
  const fileOption = engine === "mysql" ? "read_default_file" : "passfile";
  if (method === "file") options.addDefaults({ [fileOption]: engine === "mysql" ? "~/.my.cnf" : "~/.pgpass" }, at);
  else if (!["username", "user", "password"].some((key) => key in given)) {
    options.refuse(at, `The method "${method}" needs a username, a password or both.`);
  }
  for (const [key, value] of Object.entries(given)) {
    const place = [...at, key];
    if (!keys.includes(key)) options.refuse(place, `Authentication has no key "${key}".`, didYouMean(key, keys));
    else if (fileKeys.includes(key)) options.add(fileOption, value, place);
    else if (method !== "env") options.add(key, value, place);
    else {
      const found = options.context.env[String(value)];
      // A password typed here by mistake must not be shown.
      const shown = key !== "password" || /^[A-Z]+(_[A-Z\d]+)+$/.test(String(value));
      const variable = shown ? String(value) : "that `password` names";
      if (found === undefined) options.refuse(place, `The environment variable ${variable} is not set.`);
      else options.add(key, found, place);
    }
  }
}

function readLines(path: string, at: string[], options: Options): string[] {
  try {
    const bytes = readFileSync(path);
    const utf16 = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : undefined;
    return new TextDecoder(utf16).decode(bytes).split(/\r\n?|\n/);
  } catch (error) {
    options.refuse(at, `The file ${path} cannot be read (${codeOf(error)}).`);
    return [];
  }
}

/** The password in PostgreSQL's password file, whose lines are `host:port:database:user:password`. */
export function passwordFromFile(
  { host, port, database, user }: { host: string; port: number; database: string; user: string | undefined },
  options: Options,
): string | undefined {
  const { PGPASSFILE, APPDATA } = options.context.env;
  const usual = process.platform === "win32" ? `${APPDATA}/postgresql/pgpass.conf` : "~/.pgpass";
  const path = options.file("passfile") ?? options.resolve(PGPASSFILE ?? usual);
  if (!existsSync(path)) return undefined;
  const wanted = [host.startsWith("/") ? "localhost" : host, String(port), database, user];
  const unescaped = (field: string): string => field.replace(/\\(.)/g, "$1");
  for (const line of readLines(path, options.keyOf("passfile"), options)) {
    const fields = [...`${line}:`.matchAll(/((?:\\.|[^\\:])*):/g)].map((match) => match[1] as string);
    if (line.startsWith("#") || fields.length < 5) continue;
    if (!wanted.every((value, at) => fields[at] === "*" || unescaped(fields[at] as string) === value)) continue;
    if (process.platform === "win32" || (statSync(path).mode & 0o077) === 0) return unescaped(fields[4] as string);
    return options.refuse(
      options.keyOf("passfile"),
      `Other users can read the password file ${path}.`,
      "Run chmod 600 on it.",
    );
  }
  return undefined;
}

const escapes: Record<string, string> = { n: "\n", t: "\t", r: "\r", b: "\b", s: " " };

/** Takes defaults from the option file that `read_default_file` names. */
export function mysqlFileOptions(options: Options): void {
  const path = options.file("read_default_file");
  if (!path) return;
  const at = options.keyOf("read_default_file");
  const groups = ["client", "client-server", "client-mariadb", options.text("read_default_group")?.toLowerCase()];
  const values: Record<string, string> = {};
  let group: string | undefined;
  let found = false;
  for (const line of readLines(path, at, options)) {
    group = /^\s*\[(.*?)\]/.exec(line)?.[1]?.trim().toLowerCase() ?? group;
    if (group === undefined || !groups.includes(group)) continue;
    found = true;
    const [, name, text] = /^\s*([\w-]+)\s*(?:=\s*(.*?))?\s*$/.exec(line) ?? [];
    const option = name?.toLowerCase().replaceAll("-", "_");
    // The URL names the database; a bare `password` asks for a prompt.
    if (!option || option === "database" || (text === undefined && !/^(ssl|get_server_public_key)/.test(option)))
      continue;
    const value = /^(["'])(.*)\1\s*(?:#.*)?$/.exec(text ?? "")?.[2] ?? text?.replace(/\s*#.*/, "") ?? "true";
    values[option] = value.replace(/\\([ntrbs\\"'])/g, (_, letter: string) => escapes[letter] ?? letter);
  }
  if (!found) options.refuse(at, `The file ${path} has no [client] group.`);
  options.addDefaults(values, at);
}
