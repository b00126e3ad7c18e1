import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { type Mistake, type Place, UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";

export interface SettingsContext {
  /** Where relative paths start. */
  readonly folder: string;
  /** The steering file's name without its extension. */
  readonly stem: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Where a key is written. The path starts with `DBConfiguration`. */
  placeOf(keyPath: string[]): Place;
}

interface Given {
  readonly value: unknown;
  readonly at: string[];
}

/** Each option, then its other spellings in psycopg, PyMySQL and MySQL's option files. */
const spellings = [
  ["host"],
  ["port"],
  ["user", "username"],
  ["password", "passwd"],
  ["database", "dbname"],
  ["socket", "unix_socket"],
  ["timeout"],
  ["connect_timeout"],
  ["application_name"],
  ["options"],
  ["passfile"],
  ["read_default_file"],
  ["read_default_group"],
  ["server_public_key_path"],
  ["get_server_public_key"],
  ["pragmas"],
  ["ssl"],
  ["sslmode", "ssl_mode"],
  ["sslrootcert", "ssl_ca"],
  ["sslcert", "ssl_cert"],
  ["sslkey", "ssl_key"],
  ["ssl_disabled"],
  ["ssl_verify_cert"],
  ["ssl_verify_identity", "ssl_check_hostname", "ssl_verify_server_cert"],
];
const optionNames = new Map(spellings.flatMap((names) => names.map((name) => [name, names[0] as string])));

/** Options of Python's drivers for what is fixed here. They are let through so that MAFw's files work unchanged. */
const withoutEffect =
  /^(auto(connect|commit|rollback)|thread_safe|check_same_thread|charset|use_unicode|client_encoding|keepalives\w*|max_connections|stale_timeout|(read|write)_timeout)$/;

const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** Connection options gathered from all the places that may hold them, and the mistakes found on the way. */
export class Options {
  readonly context: SettingsContext;
  readonly #given = new Map<string, Given[]>();
  readonly #mistakes: Mistake[] = [];

  constructor(context: SettingsContext) {
    this.context = context;
  }

  get hasMistakes(): boolean {
    return this.#mistakes.length > 0;
  }

  error(): UserError {
    return new UserError(this.#mistakes);
  }

  refuse(at: string[], message: string, hint?: string): undefined {
    this.#mistakes.push({ message, at: this.context.placeOf(at), hint });
  }

  table(at: string[], value: unknown): Record<string, unknown> {
    if (isTable(value)) return value;
    if (value !== undefined) this.refuse(at, `${at.join(".")} must be a table.`);
    return {};
  }

  add(name: string, value: unknown, at: string[], otherKeys: readonly string[] = []): void {
    const option = optionNames.get(name);
    if (option === "ssl" && isTable(value)) {
      for (const [key, inner] of Object.entries(value)) this.add(`ssl_${key}`, inner, [...at, key]);
    } else if (option) {
      this.#given.set(option, [...this.every(option), { value, at }]);
    } else if (!withoutEffect.test(name)) {
      const suggestion = didYouMean(name, [...otherKeys, ...optionNames.keys()]);
      // What looks like an option in a URL may be the end of a password.
      const shown = suggestion || at.at(-1) !== "URL";
      this.refuse(at, shown ? `There is no database option "${name}".` : "The URL has an unknown option.", suggestion);
    }
  }

  addAll(at: string[], table: Record<string, unknown>, otherKeys?: readonly string[]): void {
    for (const [name, value] of Object.entries(table)) this.add(name, value, [...at, name], otherKeys);
  }

  /** For what was not given otherwise. Names that are not options of ours are someone else's. */
  addDefaults(values: Readonly<Record<string, unknown>>, at: string[]): void {
    for (const [name, value] of Object.entries(values)) {
      const option = optionNames.get(name);
      if (option && value && !this.#given.has(option)) this.#given.set(option, [{ value, at }]);
    }
  }

  every(option: string): readonly Given[] {
    return this.#given.get(option) ?? [];
  }

  text(option: string): string | undefined {
    return this.#read(option, "text in quotes", (value) => (typeof value === "string" ? value : undefined));
  }

  flag(option: string): boolean | undefined {
    return this.#read(option, "true or false", (value) =>
      /^(true|false|[01]|on|off)$/i.test(String(value)) ? /^(true|1|on)$/i.test(String(value)) : undefined,
    );
  }

  choice(option: string, choices: readonly string[]): string | undefined {
    return this.#read(option, `one of ${choices.join(", ")}`, (value) =>
      choices.find((choice) => choice === String(value).toLowerCase()),
    );
  }

  seconds(option: string): number | undefined {
    return this.#number(
      option,
      "a number of seconds, above 0 and at most 86400",
      (value) => value > 0 && value <= 86_400,
    );
  }

  port(): number | undefined {
    return this.#number("port", "a whole number from 1 to 65535", (n) => Number.isInteger(n) && n > 0 && n < 65_536);
  }

  /** The full path of a file that must exist. */
  file(option: string): string | undefined {
    const name = this.text(option);
    if (name === undefined) return undefined;
    const path = this.resolve(name);
    return existsSync(path) ? path : this.refuse(this.keyOf(option), `The file ${path} does not exist.`);
  }

  resolve(path: string): string {
    const { folder, env } = this.context;
    return resolve(
      folder,
      path.replace(/^~(?=[/\\])/, () => env.HOME ?? homedir()),
    );
  }

  keyOf(option: string): string[] {
    return this.every(option).at(-1)?.at ?? ["DBConfiguration", "URL"];
  }

  #number(option: string, expected: string, allowed: (value: number) => boolean): number | undefined {
    return this.#read(option, expected, (value) =>
      ["number", "bigint", "string"].includes(typeof value) && allowed(Number(value)) ? Number(value) : undefined,
    );
  }

  #read<T>(option: string, expected: string, convert: (value: unknown) => T | undefined): T | undefined {
    const given = this.every(option).at(-1);
    return given && (convert(given.value) ?? this.refuse(given.at, `The database's ${option} must be ${expected}.`));
  }
}

/** SQLite ignores a pragma or a value that it does not know, so a mistyped one would go unnoticed. */
const pragmaValues = new Map<string, readonly string[] | undefined>([
  ["journal_mode", ["wal", "delete", "truncate", "persist", "memory", "off"]],
  ["synchronous", ["off", "normal", "full", "extra", "0", "1", "2", "3"]],
  ...`analysis_limit application_id auto_vacuum automatic_index busy_timeout cache_size cache_spill case_sensitive_like
    cell_size_check checkpoint_fullfsync defer_foreign_keys encoding foreign_keys fullfsync hard_heap_limit
    ignore_check_constraints journal_size_limit locking_mode max_page_count mmap_size page_size recursive_triggers
    secure_delete soft_heap_limit temp_store threads trusted_schema user_version wal_autocheckpoint`
    .split(/\s+/)
    .map((name): [string, undefined] => [name, undefined]),
]);

export function isPragma(name: string, value: unknown, at: string[], options: Options): boolean {
  const choices = pragmaValues.get(name);
  if (!pragmaValues.has(name))
    options.refuse(at, `There is no pragma "${name}".`, didYouMean(name, pragmaValues.keys()));
  else if (typeof value === "object") options.refuse(at, `The pragma ${name} must be a number or text.`);
  else if (choices?.includes(String(value).toLowerCase()) === false) {
    options.refuse(at, `The pragma ${name} must be one of ${choices.join(", ")}.`);
  } else return true;
  return false;
}
