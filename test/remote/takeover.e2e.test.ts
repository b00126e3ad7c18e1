import { describe, expect, onTestFinished, test } from "vitest";
import { Lab } from "../support/lab.js";
import { canRunServer, startOwnServer } from "../support/own-server.js";
import {
  postgresql,
  project,
  queued,
  squares,
  startedBy,
  startWorkers,
  untilStarted,
  withGates,
  workerOf,
} from "./support.js";

const open = async (...args: Parameters<typeof project>) => withGates(await Lab.open(project(...args), postgresql));

describe.skipIf(!postgresql.available)("workers that die", () => {
  test("with one worker killed and one frozen, each item is committed once, as a local sync would", async () => {
    const texts = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`${at + 10}.txt`, `${at}`]));
    const lab = await open(texts);
    const held = ["10.txt", "11.txt", "12.txt"];
    for (const name of held) lab.write(`gates/hold-${name}`, "");
    const workers = await startWorkers(lab, 3);
    const sync = lab.start("sync", "lab.toml", "--json");
    for (const name of held) await untilStarted(lab, name);
    const [killed, frozen, sound] = held.map((name) => workerOf(workers, startedBy(lab, name)[0]));
    frozen.child.kill("SIGSTOP");
    await killed.stop("SIGKILL");

    // The third item outlasts the others' leases, on a worker that lives.
    await sync.logged("fell silent", 2);
    expect(sync.stderr).not.toContain("takes over 12.txt");
    lab.remove("gates/hold-12.txt");
    lab.remove("gates/hold-10.txt");
    await untilStarted(lab, "11.txt", 2);
    frozen.child.kill("SIGCONT");
    lab.remove("gates/hold-11.txt");
    await frozen.logged("is dropped");
    expect(await sync.exited).toBe(0);
    expect(JSON.parse(sync.stdout).processors.Square).toEqual({ processed: 12, removed: 0, skipped: 0, failed: 0 });
    expect(startedBy(lab, "12.txt")).toEqual([sound.child.pid]);
    expect((await lab.ran()).filter((line) => line.startsWith("Square"))).toEqual(
      Object.keys(texts).map((name) => `Square processed ${name}`),
    );

    const local = await open(texts);
    local.edit("lab.toml", "__remote__ = true", "");
    await local.sync();
    expect(await squares(lab)).toEqual(await squares(local));
    const outputs = (one: Lab) => one.list("out").map((name) => [name, one.read(`out/${name}`)]);
    expect(outputs(lab)).toEqual(outputs(local));
    expect(outputs(lab)).toHaveLength(12);
    await expect.poll(() => queued(lab)).toBe(0);
    expect([await frozen.stop(), await sound.stop()]).toEqual([0, 0]);
  });

  test("an item that crashes its process costs one worker, and fails alone", async () => {
    const lab = await open({ "a.txt": "2", "b.txt": "crash", "c.txt": "3" });
    const workers = await startWorkers(lab, 2);
    const { problems } = await lab.sync();
    expect(problems).toMatchObject([{ item: "b.txt", state: "failed", message: expect.stringContaining("SIGKILL") }]);
    expect((await squares(lab)).flat()).toEqual(["a.txt", 4, "c.txt", 9]);
    expect((await lab.sync()).problems).toHaveLength(1);
    expect(workers.filter(({ child }) => child.signalCode !== null)).toHaveLength(1);
  });

  test("an item that kills every worker fails after three", async () => {
    const lab = await open({ "a.txt": "doom" });
    lab.edit("lab.toml", "lease = 5", "lease = 3");
    const workers = await startWorkers(lab, 4);
    lab.write("gates/workers", workers.map(({ child }) => child.pid).join(" "));
    const { problems } = await lab.sync();
    expect(problems).toMatchObject([{ item: "a.txt", message: expect.stringContaining("3 workers in a row") }]);
    expect(workers.filter(({ child }) => child.signalCode !== null)).toHaveLength(3);
  });

  test("a worker that is stopped hands its item back, and the jobs of a dead coordinator are dropped", async () => {
    const lab = await open({ "a.txt": "2", "b.txt": "3" });
    lab.edit("lab.toml", "lease = 5", "lease = 3600");
    lab.write("gates/hold-a.txt", "");
    lab.write("gates/hold-b.txt", "");
    const [first] = await startWorkers(lab);
    const sync = lab.start("sync", "lab.toml");
    await expect.poll(() => lab.read("gates/started")).not.toBe("");
    expect(await first.stop()).toBe(0);
    expect(lab.list("tmp").filter((name) => name.startsWith("mafw-worker"))).toEqual([]);
    const [second, third] = await startWorkers(lab, 2);
    await expect.poll(() => lab.read("gates/started").trim().split("\n")).toHaveLength(3);

    await sync.stop("SIGKILL");
    for (const worker of [second, third]) await worker.logged("is dropped");
    expect(await queued(lab)).toBe(0);
    lab.remove("gates/hold-a.txt");
    lab.remove("gates/hold-b.txt");
    expect((await lab.sync()).processors.Square.processed).toBe(2);
  });
});

test.skipIf(!canRunServer("postgresql"))("a worker and a watch go on after the server restarts", async () => {
  const server = await startOwnServer("postgresql");
  onTestFinished(server.remove);
  const { port, password } = server.settings;
  const url = `postgresql://lab:${encodeURIComponent(password as string)}@127.0.0.1:${port}/postgres`;
  const database = { url, settings: server.settings, shell: () => "", drop: async () => {} };
  const lab = withGates(await Lab.open(project({ "a.txt": "2" }), { ...postgresql, create: async () => database }));
  const [worker] = await startWorkers(lab);
  const watch = await lab.watch();
  lab.write("gates/hold-b.txt", "");
  lab.write("raw/b.txt", "3");
  await untilStarted(lab, "b.txt");
  await server.stop();
  await worker.logged("Paused");
  lab.remove("gates/hold-b.txt");
  await server.start();
  await expect.poll(async () => (await squares(lab)).flat()).toEqual(["a.txt", 4, "b.txt", 9]);
  expect(worker.stderr + watch.stderr).not.toContain("s3cret");
});
