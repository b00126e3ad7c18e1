import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import type { ServerSettings } from "../../../src/db/database.js";
import { defaultExpression, describeColumn } from "../../../src/db/dialects/mysql/describe.js";
import { loginOptions } from "../../../src/db/dialects/mysql/login.js";
import { openDatabase } from "../../../src/db/open.js";
import { readDatabaseSettings } from "../../../src/db/settings.js";
import { type MockOptions, serverKeys, startMysqlMock } from "../../support/mysql-mock.js";
import { findProgram } from "../../support/own-process.js";
import { makeCertificate } from "../../support/own-server.js";
import { connect, failureOf, temporaryFolder } from "./fresh.js";

const password = "a s3cret that is longer than the nonce";

/** `keys` are those of `[DBConfiguration]`. */
async function mocked(options: Partial<MockOptions> = {}, keys = {}, folder = temporaryFolder()) {
  const mock = await startMysqlMock({ password, ...options });
  const table = { URL: `mysql://lab@localhost${mock.port ? `:${mock.port}` : ""}/lab`, password, ...keys };
  const settings = readDatabaseSettings(table, { folder, stem: "lab", env: {}, placeOf: () => ({}) });
  return { ...mock, settings: settings as ServerSettings };
}

describe("MySQL's default login, against a mock", () => {
  test("on this machine it needs no option, before and after the server has cached the password", async () => {
    const { settings, logins } = await mocked();
    await connect(settings);
    await connect(settings);
    expect(logins).toEqual(["asked for the key", "cached"]);
  });

  test.skipIf(process.platform === "win32")("the socket carries the password itself", async () => {
    const socket = join(temporaryFolder(), "socket");
    const { settings, logins } = await mocked({ socket }, { unix_socket: socket });
    await connect(settings);
    expect(logins).toEqual(["plain"]);
  });

  test.skipIf(!findProgram("openssl"))("a server that insists on TLS gets it, unless it is disabled", async () => {
    const { settings, logins } = await mocked({ tls: makeCertificate({ cwd: temporaryFolder() }) });
    await connect(settings);
    expect(logins).toEqual(["plain"]);
    await expect(openDatabase({ ...settings, tls: { mode: "disable" } })).rejects.toThrow("Insecure transport");
  });

  test("another machine is asked for its key only if the settings allow it", () => {
    const settings = { engine: "mysql", host: "db.example.org", database: "lab" } as const;
    expect(loginOptions(settings).allowPublicKeyRetrieval).toBe(false);
    expect(loginOptions({ ...settings, options: { getServerPublicKey: true } }).allowPublicKeyRetrieval).toBe(true);
  });

  test("where the key may not be asked for, the message names options that work", async () => {
    const refused = { get_server_public_key: false };
    const { message } = await failureOf(openDatabase((await mocked({}, refused)).settings));
    expect(message).toMatch(/public key.*server_public_key_path.*get_server_public_key = true\.$/);

    const folder = temporaryFolder();
    writeFileSync(join(folder, "key.pem"), serverKeys().publicKey);
    const { settings, logins } = await mocked({}, { ...refused, server_public_key_path: "key.pem" }, folder);
    await connect(settings);
    expect(logins).toEqual(["knew the key"]);

    writeFileSync(join(folder, "my.cnf"), "[client]\nget-server-public-key\n");
    const fromFile = await mocked({}, { read_default_file: "my.cnf" }, folder);
    expect(fromFile.settings.options).toEqual({ getServerPublicKey: true });
  });

  test("a wrong password is refused, and not shown", async () => {
    const error = await failureOf(openDatabase((await mocked({ password: "another" })).settings));
    expect(error).toMatchObject({ kind: "other", message: expect.stringContaining("Access denied") });
    expect(inspect(error, { depth: 9 })).not.toContain("s3cret");
  });

  test("the lock has the name that sha1() gave it, which MySQL 9.6 lacks", async () => {
    const { settings, statements } = await mocked({ version: "9.6.0" });
    expect(await (await connect(settings)).tryLock()).toBe(true);
    expect(statements.at(-1)).toBe("select get_lock('mafw writer 3953f9ddf975ab5097ee468d99555c5b441169bf', 0)");
    expect(statements.join()).toContain("collate utf8mb4_0900_bin");
  });

  test.each(["5.7.44-log", "8.0.9"])("MySQL %s is refused as too old", async (version) => {
    await expect(openDatabase((await mocked({ version })).settings)).rejects.toThrow("needs 8.0.17 or later");
  });

  test("a trigger that the binary log forbids names the setting", async () => {
    const db = await connect((await mocked({ version: "8.0.40-0ubuntu0.22.04.1" })).settings);
    await expect(db.run("create trigger t")).rejects.toThrow("set log_bin_trust_function_creators = 1");
  });
});

describe("defaults as MySQL's catalog shows them", () => {
  const column = (type: string, fallback: string, extra = "DEFAULT_GENERATED") => {
    return { owner: "t", name: "c", type, nullable: 1, fallback, extra, collation: null, comment: "", isMariadb: 0 };
  };

  test.each([
    ["longtext", String.raw`_utf8mb4\'it\\\'s C:\\\\new\\n\'`, "it's C:\\new\n"],
    ["double", "-(1.5e0)", -1.5],
    ["bigint", "7", 7],
    ["longblob", "0x00ff", Buffer.from([0, 255])],
  ])("the %s %s is a value", (type, fallback, value) => {
    expect(describeColumn(column(type, fallback)).default).toEqual(value);
  });

  test("a bare value stays as it is, and an expression can be given back to the server", () => {
    expect(describeColumn(column("varchar(9)", String.raw`a\'b`, "")).default).toBe(String.raw`a\'b`);
    const computed = column("longtext", String.raw`concat(_utf8mb4\'a\',uuid())`);
    expect([describeColumn(computed).computed, defaultExpression(computed)]).toEqual([
      true,
      "concat(_utf8mb4'a',uuid())",
    ]);
  });
});
