import type { Mistake } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { DatabaseSettings } from "../database.js";

export interface DatabaseUrl {
  readonly engine: DatabaseSettings["engine"];
  /** The file, or the database on the server. */
  readonly name: string;
  readonly options: Readonly<Record<string, string>>;
}

const schemes = new Map<string, DatabaseUrl["engine"]>([
  ["sqlite", "sqlite"],
  ["sqliteext", "sqlite"],
  ["postgresql", "postgresql"],
  ["postgres", "postgresql"],
  ["postgresext", "postgresql"],
  ["mysql", "mysql"],
  ["mariadb", "mysql"],
]);
const forms = "Write sqlite:///lab.db, postgresql://user@host/name or mysql://user@host/name.";

/** A mistake never quotes the URL: in one that is malformed, any part may be the password. */
export function parseUrl(url: unknown): DatabaseUrl | Mistake {
  // What follows a plus sign picks one of Python's drivers or pools.
  const [, scheme, rest = ""] = (typeof url === "string" && /^([a-z]\w*)(?:\+\w+)*:\/\/(.*)$/is.exec(url.trim())) || [];
  if (!scheme) return { message: "URL is not a database URL.", hint: forms };
  const engine = schemes.get(scheme.toLowerCase());
  if (!engine) {
    return { message: `There is no kind of database "${scheme}".`, hint: didYouMean(scheme, schemes.keys()) ?? forms };
  }
  return engine === "sqlite" ? parseFileUrl(rest) : parseServerUrl(engine, rest);
}

/** As in MAFw, `~` and `%20` in the path stay as they are, and `#` ends it. */
function parseFileUrl(rest: string): DatabaseUrl | Mistake {
  const [, path = "", query] = /^([^?#]*)(?:\?([^#]*))?/.exec(rest) ?? [];
  if (path && !path.startsWith("/")) {
    const hint =
      "Write sqlite:///lab.db for a file beside the steering file, or sqlite:////srv/lab.db for a full path.";
    return { message: "An SQLite URL has three slashes before its path.", hint };
  }
  return { engine: "sqlite", name: path.slice(1) || ":memory:", options: queryOptions(query) };
}

const address = String.raw`(?<host>\[[\da-f:.]+\]|[\p{L}\d_.%-]*)(?::(?<port>\d+))?(?:/(?<name>[^/@?#]*)/?)?(?:\?(?<query>[^#]*))?$`;
const withoutLogin = new RegExp(`^${address}`, "iu");
/** The shortest login that leaves a well-formed address, so that a password may hold `@`, `/` or `#` as typed. */
const withLogin = new RegExp(`^(?<user>[^:/?]*?)(?::(?<password>.*?))?@${address}`, "isu");

function parseServerUrl(engine: DatabaseUrl["engine"], rest: string): DatabaseUrl | Mistake {
  const parts = (withoutLogin.exec(rest) ?? withLogin.exec(rest))?.groups;
  if (!parts) {
    return { message: "The URL is malformed.", hint: `Write it as ${engine}://user:password@host:port/name.` };
  }
  const { name = "", query, ...login } = parts;
  const given = Object.entries(login).filter(([, value]) => value);
  const options = Object.fromEntries(given.map(([key, value]) => [key, decode(value)]));
  if (options.host) options.host = options.host.replace(/^\[|\]$/g, "");
  return { engine, name: decode(name), options: { ...options, ...queryOptions(query) } };
}

function queryOptions(query = ""): Record<string, string> {
  const pairs = query.split("&").filter(Boolean);
  return Object.fromEntries(pairs.map((pair) => [pair.replace(/=.*/s, ""), decode(pair.replace(/^[^=]*=?/, ""))]));
}

/** A `%` that starts no escape stands for itself. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
