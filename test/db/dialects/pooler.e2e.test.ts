import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import type { Database, ServerSettings } from "../../../src/db/database.js";
import { openDatabase } from "../../../src/db/open.js";
import { chain, csv } from "../../service/support.js";
import { canRunServer, startOwnServer, startProxy, urlOf } from "../../support/own-server.js";
import { canRunPooler, startPooler } from "../../support/pooler.js";
import { QuickLab } from "../../support/quick-lab.js";
import { connect, failureOf } from "./fresh.js";

const backendOf = async (db: Database) => (await db.values("select pg_backend_pid()"))[0][0];

describe.skipIf(!canRunServer("postgresql") || !canRunPooler())("postgresql behind PgBouncer", () => {
  let server: Awaited<ReturnType<typeof startOwnServer>>;
  beforeAll(async () => {
    server = await startOwnServer("postgresql");
    return server.remove;
  });

  /** `direct` goes to the pooler, and `proxied` to a line before it that can be cut. */
  async function pooled(more = "") {
    const pooler = await startPooler(server.settings, more);
    onTestFinished(pooler.remove);
    const proxy = await startProxy(pooler.settings.port);
    onTestFinished(proxy.close);
    const proxied = { ...pooler.settings, port: proxy.port, options: { connectTimeout: 1 } };
    return { pooler, proxy, direct: pooler.settings, proxied };
  }

  // So short a timeout may not suffice on a busy machine.
  const open = (settings: ServerSettings) => vi.waitFor(() => connect(settings), { timeout: 60_000 });

  /** The client that is given a backend next. */
  async function heirOf(backend: unknown, settings: ServerSettings) {
    for (;;) {
      const db = await connect(settings);
      if ((await backendOf(db)) === backend) return db;
      await db.close();
    }
  }

  test.each([
    ["another client", false],
    ["another writer", true],
  ])("after a cut, the backend that now serves %s is left alone", async (_, writes) => {
    const { proxy, direct, proxied } = await pooled();
    const db = await open(proxied);
    await expect.poll(() => db.tryLock()).toBe(true);
    const backend = await backendOf(db);
    proxy.cut();
    await expect(db.run("select")).rejects.toMatchObject({ kind: "disconnected" });
    const bystander = await heirOf(backend, direct);
    if (writes) expect(await bystander.tryLock()).toBe(true);

    expect(await (await open(proxied)).tryLock()).toBe(!writes);
    expect(await backendOf(bystander)).toBe(backend);
  });

  test("the lock of a frozen line is taken back, and the pooler's other clients stay", async () => {
    const { proxy, direct, proxied } = await pooled();
    const [bystander, db] = [await connect(direct), await open(proxied)];
    await expect.poll(() => db.tryLock()).toBe(true);
    proxy.freeze();
    await expect(db.run("select")).rejects.toThrow("stopped answering");
    expect(await (await connect(direct)).tryLock()).toBe(false);
    expect(await (await open(proxied)).tryLock()).toBe(true);
    expect(await bystander.run("select")).toBe(1);
  });

  test("a full pool is an outage, and a mistake in the settings is not", async () => {
    const { direct } = await pooled("default_pool_size = 1\nquery_wait_timeout = 2");
    await connect(direct);
    expect(await failureOf(openDatabase(direct))).toMatchObject({
      kind: "disconnected",
      message: expect.stringContaining("query_wait_timeout"),
    });
    expect(await failureOf(openDatabase({ ...direct, password: "wrong" }))).toMatchObject({ kind: "other" });
    const options = { serverOptions: "-c search_path=lab" };
    expect(await failureOf(openDatabase({ ...direct, options }))).toMatchObject({
      kind: "other",
      message: expect.stringContaining("ALTER ROLE"),
    });
  });

  test("watch outlasts a cut, a frozen line, and restarts of the server and the pooler", async () => {
    const { pooler, proxy, direct, proxied } = await pooled();
    const connection = `[DBConfiguration]\nURL = "${urlOf(proxied)}"\nconnect_timeout = 3\n`;
    const steering = `${chain}${connection}[Watch]\nsettle = 0\nrescan = 3600\n`;
    const lab = await QuickLab.open({ "lab.toml": steering, "raw/1.csv": csv(1) });
    const sql = async (text: string) => {
      const db = await openDatabase(server.settings);
      return db.values(text).finally(() => db.close());
    };
    const sum = async () => (await sql("select cast(sum(total) as int) from total"))[0][0];
    // Each look is a login, which costs both sides a hash.
    const pollSum = () => expect.poll(sum, { interval: 500, timeout: 120_000 });
    const bystander = await connect(direct);
    const watch = lab.start("watch", "lab.toml");
    await pollSum().toBe(1);

    proxy.cut();
    lab.write("raw/2.csv", csv(2));
    await pollSum().toBe(3);
    proxy.freeze();
    lab.write("raw/4.csv", csv(4));
    await pollSum().toBe(7);
    expect(await bystander.run("select")).toBe(1);

    await server.stop();
    lab.write("raw/8.csv", csv(8));
    await watch.logged("Paused");
    await server.start();
    await pollSum().toBe(15);
    await pooler.stop();
    lab.write("raw/16.csv", csv(16));
    await pooler.start();
    await pollSum().toBe(31);
    // Only LISTEN tells of this before the next rescan.
    await sql("update reading set v = 116 where v = 16");
    await pollSum().toBe(131);
    expect(await watch.stop()).toBe(0);
  });
});
