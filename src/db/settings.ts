import { userInfo } from "node:os";
import { resolve } from "node:path";
import { didYouMean } from "../util/suggest.js";
import {
  type DatabaseSettings,
  defaultPorts,
  type ServerSettings,
  type SqliteSettings,
  type TlsSettings,
} from "./database.js";
import { mysqlFileOptions, passwordFromFile, readAuthentication } from "./settings/credentials.js";
import { isPragma, Options, type SettingsContext } from "./settings/options.js";
import { parseUrl } from "./settings/url.js";

export type { SettingsContext };

const section = "DBConfiguration";
const engines = ["sqlite", "postgresql", "mysql"];

/**
 * Reads `[DBConfiguration]`, in MAFw's old or new form. Later wins: a credentials file, the URL, the keys beside it,
 * `parameters.<engine>`, `authentication`. Throws a UserError with all mistakes, none of which shows a password.
 */
export function readDatabaseSettings(table: unknown, context: SettingsContext): DatabaseSettings {
  const options = new Options(context);
  const { URL: given, authentication, parameters, ...oldForm } = options.table([section], table);
  const url =
    given === undefined ? { engine: "sqlite" as const, name: `${context.stem}.db`, options: {} } : parseUrl(given);
  if ("message" in url) options.refuse([section, "URL"], url.message, url.hint);
  else for (const [name, value] of Object.entries(url.options)) options.add(name, value, [section, "URL"]);
  options.addAll([section], oldForm, ["URL", "authentication", "parameters"]);
  const engine = "engine" in url ? url.engine : undefined;
  for (const [name, values] of Object.entries(options.table([section, "parameters"], parameters))) {
    const path = [section, "parameters", name];
    if (name === engine) options.addAll(path, options.table(path, values));
    else if (!engines.includes(name))
      options.refuse(path, `There is no kind of database "${name}".`, didYouMean(name, engines));
  }
  if ("message" in url) throw options.error();

  let settings: DatabaseSettings;
  if (url.engine === "sqlite") {
    settings = sqliteSettings(url.name, options);
  } else {
    if (authentication !== undefined)
      readAuthentication([section, "authentication"], authentication, url.engine, options);
    settings = serverSettings(url.engine, url.name, options);
  }
  if (options.hasMistakes) throw options.error();
  return settings;
}

/** Leaves out what is undefined, and is undefined itself if nothing is left. */
function compact<T extends object>(values: T): T | undefined {
  const entries = Object.entries(values).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? (Object.fromEntries(entries) as T) : undefined;
}

function sqliteSettings(name: string, options: Options): SqliteSettings {
  const path = name === ":memory:" ? name : resolve(options.context.folder, name);
  const pragmas: Record<string, string | number> = {};
  for (const { value: table, at } of options.every("pragmas")) {
    for (const [pragma, value] of Object.entries(options.table(at, table))) {
      if (isPragma(pragma, value, [...at, pragma], options))
        pragmas[pragma] = typeof value === "string" ? value : Number(value);
    }
  }
  const more = compact({ pragmas: compact(pragmas), options: compact({ timeout: options.seconds("timeout") }) });
  return { engine: "sqlite", path, ...more };
}

function serverSettings(engine: ServerSettings["engine"], name: string, options: Options): ServerSettings {
  const { env } = options.context;
  const fromEnvironment =
    engine === "postgresql"
      ? { host: env.PGHOST, port: env.PGPORT, user: env.PGUSER, sslmode: env.PGSSLMODE, sslrootcert: env.PGSSLROOTCERT }
      : { host: env.MYSQL_HOST, port: env.MYSQL_TCP_PORT };
  if (engine === "mysql") mysqlFileOptions(options);
  options.addDefaults(fromEnvironment, [section, "URL"]);

  const database = options.text("database") ?? name;
  if (!database) options.refuse([section, "URL"], "The URL names no database.", `Write it as ${engine}://host/name.`);
  const named = options.text("host") ?? "localhost";
  const host = (engine === "mysql" && named === "localhost" && options.text("socket")) || named;
  const port = options.port() ?? defaultPorts[engine];
  const user = options.text("user") ?? env.USER ?? loginName();
  const password =
    options.text("password") ??
    (engine === "mysql"
      ? env.MYSQL_PWD
      : (env.PGPASSWORD ?? passwordFromFile({ host, port, database, user }, options)));
  const connection = compact({
    timeout: options.seconds("timeout"),
    connectTimeout: options.seconds("connect_timeout"),
    applicationName: options.text("application_name"),
    serverOptions: options.text("options"),
    ...(engine === "mysql" && {
      serverPublicKey: options.file("server_public_key_path"),
      getServerPublicKey: options.flag("get_server_public_key"),
    }),
  });
  return {
    engine,
    host,
    port,
    database,
    ...compact({ user, password, tls: tlsSettings(options), options: connection }),
  };
}

function loginName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

/** PostgreSQL's names for the modes, then MySQL's. */
const tlsModes: Record<string, TlsSettings["mode"]> = {
  disable: "disable",
  allow: "prefer",
  prefer: "prefer",
  require: "require",
  "verify-ca": "verify-ca",
  "verify-full": "verify-full",
  disabled: "disable",
  preferred: "prefer",
  required: "require",
  verify_ca: "verify-ca",
  verify_identity: "verify-full",
};

function tlsSettings(options: Options): TlsSettings | undefined {
  const files = compact({
    ca: options.file("sslrootcert"),
    cert: options.file("sslcert"),
    key: options.file("sslkey"),
  });
  const named = options.choice("sslmode", Object.keys(tlsModes));
  const checksName = options.flag("ssl_verify_identity");
  const wanted = options.flag("ssl");
  let mode = named === undefined ? undefined : tlsModes[named];
  if (options.flag("ssl_disabled") || wanted === false) mode ??= "disable";
  if (checksName || (files?.ca && checksName === undefined)) mode ??= "verify-full";
  if (options.flag("ssl_verify_cert") || files?.ca) mode ??= "verify-ca";
  if (wanted || files) mode ??= "require";
  return mode && { mode, ...files };
}
