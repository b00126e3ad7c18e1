import { inspect } from "node:util";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { DatabaseError, type ServerSettings } from "../../../src/db/database.js";
import { openDatabase } from "../../../src/db/open.js";
import { databases } from "../../support/databases.js";
import { canRunServer, startOwnServer, startProxy } from "../../support/own-server.js";
import { connect, failureOf, table } from "./fresh.js";

for (const { name: engine, available } of databases) {
  if (engine === "sqlite") continue;

  describe.skipIf(!available || !canRunServer(engine))(engine, () => {
    let server: Awaited<ReturnType<typeof startOwnServer>>;
    beforeAll(async () => {
      server = await startOwnServer(engine);
      const db = await openDatabase(server.settings);
      await db.ensureTable(table("run", { n: "integer" }));
      await db.captureChanges("run", ["id"]);
      await db.close();
      return server.remove;
    });
    const changed = (changes: Partial<ServerSettings>) => ({ ...server.settings, ...changes });

    async function throughProxy() {
      const proxy = await startProxy(server.settings.port as number);
      onTestFinished(proxy.close);
      const settings = changed({ port: proxy.port, options: { connectTimeout: 0.5 } });
      // So short a time may not suffice on a busy machine.
      const open = () => vi.waitFor(() => connect(settings), { timeout: 60_000 });
      return { proxy, settings, open };
    }

    test.each([
      [{ password: "wr0ng" }, /password authentication failed|Access denied/],
      [{ password: undefined }, /needs a password|using password: NO/],
      [{ user: "someone" }, /someone@.*(password authentication failed|Access denied)/],
      [{ database: "absent" }, /absent.*Create the database/],
    ])("connecting with %o fails in one line, without the password", async (changes, message) => {
      const error = await failureOf(openDatabase(changed(changes)));
      expect(error).toBeInstanceOf(DatabaseError);
      expect(error.kind).toBe("other");
      expect(error.message).toMatch(new RegExp(`^Cannot connect to ${engine}://\\w+@localhost:\\d+/\\w+: [^\\n]+$`));
      expect(error.message).toMatch(message);
      expect(inspect(error, { depth: 9 })).not.toMatch(/s3cret|wr0ng/);
    });

    test("TLS is used and checked as the settings ask", async () => {
      const sql =
        engine === "mysql"
          ? "select variable_value <> '' from information_schema.session_status where variable_name = 'ssl_cipher'"
          : "select ssl from pg_stat_ssl where pid = pg_backend_pid()";
      const encrypted = async (changes: Partial<ServerSettings>) =>
        (await (await connect(changed(changes))).values(sql))[0]?.[0];
      const ca = server.cert;
      expect(await encrypted({})).toBe(0);
      expect(await encrypted({ host: server.socket })).toBe(0);
      expect(await encrypted({ tls: { mode: "prefer" } })).toBe(1);
      expect(await encrypted({ tls: { mode: "verify-full", ca } })).toBe(1);
      expect(await encrypted({ host: "127.0.0.1", tls: { mode: "verify-ca", ca } })).toBe(1);
      await expect(encrypted({ host: "127.0.0.1", tls: { mode: "verify-full", ca } })).rejects.toThrow(
        /does not match/,
      );
      await expect(encrypted({ tls: { mode: "verify-ca" } })).rejects.toThrow(/self.signed/);
    });

    test("a restart ends a transaction as disconnected, and a listener goes on", async () => {
      const db = await connect(server.settings);
      await db.run("delete from mafw_change");
      const listener = vi.fn();
      onTestFinished(await db.onChanges(listener));
      const error = await failureOf(
        db.transaction(async () => {
          await db.insert("run", ["n"], [[1]]);
          await server.stop();
        }),
      );
      expect(db.dialect.classify(error)).toBe("disconnected");
      expect(await failureOf(openDatabase(server.settings))).toMatchObject({
        kind: "disconnected",
        message: expect.stringContaining("no server is listening"),
      });

      listener.mockClear();
      await server.start();
      await expect.poll(() => listener.mock.calls.length).toBe(1);
      const again = await connect(server.settings);
      expect(await again.all("select * from run where n = 1")).toEqual([]);
      await again.insert("run", ["n"], [[2]]);
      await expect.poll(() => listener.mock.calls.length).toBe(2);
    });

    test("a frozen line is noticed, and the lock that it held is taken back", async () => {
      const { proxy, open } = await throughProxy();
      const db = await open();
      expect(await db.tryLock()).toBe(true);
      proxy.freeze();
      expect(await failureOf(db.run("select 1"))).toMatchObject({
        kind: "disconnected",
        message: expect.stringContaining("stopped answering"),
      });
      expect(await (await open()).tryLock()).toBe(true);
    });

    test("a listener outlives a frozen network", async () => {
      const { proxy, settings, open } = await throughProxy();
      const db = await open();
      await db.run("delete from mafw_change");
      const listener = vi.fn();
      onTestFinished(await vi.waitFor(() => db.onChanges(listener), { timeout: 60_000 }));
      proxy.freeze(true);
      await expect(openDatabase(settings)).rejects.toThrow("no answer within 0.5 s");
      proxy.thaw();
      await expect.poll(() => listener.mock.calls.length).toBeGreaterThan(0);
    });

    test("a long query is not taken for a frozen line", async () => {
      const db = await (await throughProxy()).open();
      expect(await db.run(`select ${engine === "mysql" ? "sleep" : "pg_sleep"}(1.7)`)).toBe(1);
    });

    test.runIf(engine === "mysql")("what MySQL would round or hang up on is rejected", async () => {
      const db = await connect(server.settings);
      await expect(db.insert("run", ["n"], [[2.5]])).rejects.toMatchObject({ kind: "rejected" });
      await expect(db.run("select ?", ["x".repeat(2 ** 24)])).rejects.toThrow("max_allowed_packet");
      expect(await db.run("select 1")).toBe(1);
    });

    test.runIf(engine === "postgresql")(
      "a swallowed error does not make a lost transaction look committed",
      async () => {
        const db = await connect(server.settings);
        await expect(db.transaction(() => db.run("select 1 / 0").catch(() => {}))).rejects.toThrow("rolled back");
      },
    );
  });
}
