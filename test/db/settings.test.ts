import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { readDatabaseSettings } from "../../src/db/settings.js";
import { UserError } from "../../src/util/errors.js";
import { temporaryFolder } from "./dialects/fresh.js";

function read(toml: string | undefined, env = {}, folder = "/lab") {
  const context = { folder, stem: "cells", env: { HOME: folder, USER: "me", ...env } };
  return readDatabaseSettings(toml && parse(toml), {
    ...context,
    placeOf: (path) => ({ file: path.slice(1).join(".") }),
  });
}

function mistakes(...given: Parameters<typeof read>) {
  try {
    return expect.unreachable(JSON.stringify(read(...given)));
  } catch (error) {
    expect(error).toBeInstanceOf(UserError);
    return error.message;
  }
}

function folderWith(name: string, content: string | Buffer, mode = 0o600) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, name), content, { mode });
  return folder;
}

test.each([
  [undefined, "/lab/cells.db"],
  ["user = 'for the server'", "/lab/cells.db"],
  ["URL = 'sqlite:///out/a.db'", "/lab/out/a.db"],
  ["URL = 'sqlite:////srv/a.db'", "/srv/a.db"],
  ["URL = 'sqlite:///~/a%20b.db#end'", "/lab/~/a%20b.db"],
  ["URL = 'sqlite:///:memory:'", ":memory:"],
  ["URL = 'sqlite:///'", ":memory:"],
  ["URL = 'sqlite://'", ":memory:"],
])("%s opens %s", (toml, path) => {
  expect(read(toml)).toEqual({ engine: "sqlite", path });
});

test("pragmas come from either form, and the new one wins", () => {
  const toml = `URL = "sqlite:///a.db?timeout=3"
    pragmas = { journal_mode = "wal", cache_size = -1 }
    parameters.sqlite.pragmas = { cache_size = -64000, foreign_keys = true }
    parameters.postgresql.sslmode = "require"
    authentication = { method = "env", username = "UNSET" }`;
  expect(read(toml)).toEqual({
    engine: "sqlite",
    path: "/lab/a.db",
    pragmas: { journal_mode: "wal", cache_size: -64_000, foreign_keys: 1 },
    options: { timeout: 3 },
  });
});

test.each([
  ["postgresql://db/lab", { engine: "postgresql", host: "db", port: 5432, user: "me", database: "lab" }],
  [
    "mariadb://a%40b:p%2Fw@[::1]:33/my%20lab",
    { engine: "mysql", host: "::1", port: 33, user: "a@b", password: "p/w", database: "my lab" },
  ],
  ["postgres+pool://u:p@s/s#w?d%@db/lab", { user: "u", password: "p@s/s#w?d%", host: "db", database: "lab" }],
  ["postgresql:///lab?host=/run/postgresql&user=a@b", { host: "/run/postgresql", user: "a@b" }],
  ["mysql://db/lab?ssl_mode=REQUIRED&connect_timeout=2", { tls: { mode: "require" }, options: { connectTimeout: 2 } }],
])("%s", (url, expected) => {
  expect(read(`URL = "${url}"`)).toMatchObject(expected);
});

test("credentials come from the old form, inline or from the environment", () => {
  const url = "URL = 'postgresql://first@db/lab'\n";
  const login = { user: "ada", password: "pw" };
  expect(read(`${url}user = 'ada'\npassword = 'pw'\nautoconnect = true\npragmas.synchronous = 0`)).toMatchObject(login);
  expect(read(`${url}authentication = { method = 'inline', username = 'ada', password = 'pw' }`)).toMatchObject(login);
  expect(
    read(`${url}authentication = { method = 'env', username = 'U', password = 'P' }`, { U: "ada", P: "pw" }),
  ).toMatchObject(login);
  expect(read("URL = 'postgresql:///lab'", { PGUSER: "ada", PGPASSWORD: "pw", PGPORT: "7" })).toMatchObject({
    ...login,
    port: 7,
  });
});

const savedAs = [
  (text: string) => text,
  (text: string) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
  (text: string) => Buffer.from(`\uFEFF${text}`, "utf16le"),
];

test.each(savedAs)("the first matching line of a password file counts (%#)", (save) => {
  const lines = "db:5432:other:me:no\n#db:*:*:me:no\nshort:line\ndb:*:lab:me:a\\:b\\\\c\n*:*:*:*:last\n";
  const folder = folderWith(".pgpass", save(lines));
  expect(read("URL = 'postgresql://db/lab'", {}, folder).password).toBe("a:b\\c");
  expect(read("URL = 'postgresql://db/other'", {}, folder).password).toBe("no");
  const named = "URL = 'postgresql://you@db/lab'\nauthentication = { method = 'file', path = '.pgpass' }";
  expect(read(named, { HOME: "/nowhere" }, folder).password).toBe("last");
});

test("a password file that others can read is refused", () => {
  expect(mistakes("URL = 'postgresql://db/lab'", {}, folderWith(".pgpass", "*:*:*:*:pw", 0o644))).toMatch("chmod 600");
});

test.each(savedAs)("MySQL's option file fills in what is not given (%#)", (save) => {
  const text = `[client]\nuser = ada # me\npassword="p#w = \\s1"\nhost=other\nport=33\nssl\npager=less\n[mysqld]\nport=1\n`;
  const folder = folderWith(".my.cnf", save(text));
  for (const form of ["read_default_file = '~/.my.cnf'", "authentication.method = 'file'"]) {
    expect(read(`URL = 'mysql://db/lab'\n${form}`, {}, folder)).toEqual({
      engine: "mysql",
      host: "db",
      port: 33,
      database: "lab",
      user: "ada",
      password: "p#w =  1",
      tls: { mode: "require" },
    });
  }
});

test("a certificate authority means that the server is checked", () => {
  const folder = folderWith("ca.pem", "");
  const tls = (more: string) => read(`URL = 'mysql://db/lab'\n[parameters.mysql]\n${more}`, {}, folder).tls;
  const ca = join(folder, "ca.pem");
  expect(tls("ssl_ca = 'ca.pem'")).toEqual({ mode: "verify-full", ca });
  expect(tls("ssl = { ca = 'ca.pem', check_hostname = false }")).toEqual({ mode: "verify-ca", ca });
  expect(tls("ssl_disabled = true")).toEqual({ mode: "disable" });
});

test("all mistakes are told, each with its place", () => {
  const toml = `URL = "postgresql://db:99999"
    usr = "ada"
    sslmode = "always"
    sslrootcert = "absent.pem"
    parameters.postgres.timeout = 1
    authentication = { method = "env", username = "LAB_USER", password = "hunter2" }`;
  expect(mistakes(toml).split("\n")).toEqual([
    'usr: There is no database option "usr". Did you mean "user"?',
    'parameters.postgres: There is no kind of database "postgres". Did you mean "postgresql"?',
    "authentication.username: The environment variable LAB_USER is not set.",
    "authentication.password: The environment variable that `password` names is not set.",
    "URL: The URL names no database. Write it as postgresql://host/name.",
    "URL: The database's port must be a whole number from 1 to 65535.",
    "sslrootcert: The file /lab/absent.pem does not exist.",
    expect.stringContaining("sslmode: The database's sslmode must be one of disable,"),
  ]);
});

test.each([
  ["url = 'sqlite:///a.db'", 'Did you mean "URL"?'],
  ["URL = 'a.db'", "Write sqlite:///lab.db"],
  ["URL = 5", "not a database URL"],
  ["URL = 'sqlite://a.db'", "three slashes"],
  ["pragmas.jornal_mode = 'wal'", 'Did you mean "journal_mode"?'],
  ["pragmas.journal_mode = 'wall'", "must be one of wal,"],
  ["pragmas = 1", "must be a table"],
  ["URL = 'mysql://db/lab'\nauthentication.method = 'magic'", '"env", "inline" or "file"'],
  ["URL = 'postgrsql://u:hunter2@db/lab'", 'Did you mean "postgresql"?'],
  ["URL = 'postgresql:/u:hunter2@db/lab'", "not a database URL"],
  ["URL = 'postgresql://u:hunter2/lab'", "malformed"],
  ["URL = 'postgresql://u:hunter2@db:port/lab'", "malformed"],
  ["URL = 'postgresql://u:12?hunter2@db/lab'", "unknown option"],
])("%s is refused without showing the password", (toml, message) => {
  expect(mistakes(toml)).toContain(message);
  expect(mistakes(toml)).not.toContain("hunter2");
});
