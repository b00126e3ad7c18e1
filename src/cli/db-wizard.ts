import { existsSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { DatabaseSettings } from "../db/database.js";
import { writeModels } from "../db/models/wizard.js";
import { openDatabase } from "../db/open.js";
import { readDatabaseSettings } from "../db/settings.js";
import { ask } from "../util/ask.js";
import { UserError } from "../util/errors.js";
import { backUp, replaceFile } from "../util/replace-file.js";

export interface WizardArguments {
  readonly outputFile: string;
  readonly engine?: DatabaseSettings["engine"];
  readonly host?: string;
  readonly port?: number;
  readonly user?: string;
  readonly username?: string;
  /** True asks for it. */
  readonly password?: string | true;
  readonly schema?: string;
  readonly tables?: readonly string[];
  readonly withViews?: boolean;
  readonly preserveOrder?: boolean;
  readonly overwrite?: boolean;
}

/** `mafw db wizard`: writes models for a database, given as a SQLite file, a URL or a name on a server. */
export async function wizardCommand(name: string, given: WizardArguments): Promise<number> {
  const file = resolve(given.outputFile);
  if (!/\.[cm]?[jt]s$/.test(file))
    throw new UserError(`The models are TypeScript, so ${given.outputFile} must end in .ts.`);
  const database = await openDatabase(await settingsOf(name, given), { readOnly: true });
  const { source, models } = await writeModels(database, given).finally(() => database.close());
  const differs = statSync(file, { throwIfNoEntry: false })?.isFile() && readFileSync(file, "utf8") !== source;
  if (differs && !given.overwrite && !(await makeRoom(file))) return 0;
  replaceFile(file, source);
  process.stdout.write(`Wrote ${models.join(", ")} to ${given.outputFile}.\n`);
  return 0;
}

async function settingsOf(name: string, given: WizardArguments): Promise<DatabaseSettings> {
  const isUrl = name.includes("://");
  const onServer = given.host ?? given.port ?? given.user ?? given.username;
  const isFile = onServer === undefined && (existsSync(name) || /\.(db|sqlite3?)$/i.test(name));
  const engine = given.engine ?? (isFile ? "sqlite" : "postgresql");
  if (!isUrl && engine === "sqlite") return { engine, path: resolve(name) };

  const password = given.password === true ? await ask("Password:", { secret: true }) : given.password;
  if (given.password === true && password === undefined) {
    throw new UserError("There is no terminal to ask for the password. Set PGPASSWORD or MYSQL_PWD instead.");
  }
  const keys = { host: given.host, port: given.port, user: given.user ?? given.username, password };
  const table = {
    URL: isUrl ? name : `${engine}:///${encodeURIComponent(name)}`,
    ...Object.fromEntries(Object.entries(keys).filter(([, value]) => value !== undefined)),
  };
  const settings = readDatabaseSettings(table, {
    folder: process.cwd(),
    stem: "",
    env: process.env,
    placeOf: () => ({}),
  });
  if (given.schema === undefined) return settings;
  if (settings.engine !== "postgresql") throw new UserError("Only PostgreSQL has schemas: leave out --schema.");
  const path = `"${given.schema.replaceAll('"', '""')}"`.replace(/[\\\s]/g, "\\$&");
  return { ...settings, options: { ...settings.options, serverOptions: `-c search_path=${path}` } };
}

/** The file may hold hand edits, so it is kept under another name unless the user says otherwise. False cancels. */
async function makeRoom(file: string): Promise<boolean> {
  const answer = await ask(`${file} exists: [o]verwrite it, [c]ancel or [b]ack it up? [b]`);
  if (answer === "c" || answer === "o") return answer === "o";
  process.stderr.write(`The old file is now ${backUp(file)}.\n`);
  return true;
}
