import { execFile } from "node:child_process";
import { symlinkSync } from "node:fs";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { canMount, isolate } from "../sources/support.js";
import { databases } from "../support/databases.js";
import { command, Lab } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { broken, follow, get, getJson, portOf, steering, sweep } from "./support.js";

const files = { "lab.toml": steering, "raw/a.csv": sweep(1), "raw/b.csv": sweep(5) };

for (const database of databases) {
  test.skipIf(!database.available)(`${database.name}: shows state, rows and their origins`, async () => {
    const lab = await QuickLab.open(files, database);
    const port = portOf(await lab.watch("--ui", "0"));
    const latest = await follow(port);
    expect(latest().outputs).toMatchObject([{ path: "plots/all.svg", step: "Plotter", isImage: true }]);
    expect(latest().sources).toMatchObject([{ folder: "raw", files: 2 }]);

    lab.write("raw/c.csv", broken);
    await expect
      .poll(() => latest().steps)
      .toMatchObject([
        { name: "Importer", counts: { current: 3 }, after: [] },
        { name: "TableReader", counts: { current: 2, failed: 1, running: 0 }, after: ["Importer"] },
        { name: "Plotter", counts: { current: 1 }, after: ["TableReader"] },
      ]);
    await expect
      .poll(() => latest().problems)
      .toMatchObject([{ item: "c.csv", state: "failed", command: `mafw sync ${lab.path("lab.toml")} --retry` }]);
    expect(latest().sources[0]?.latest?.name).toBe("c.csv");
    expect((await get(port, "/metrics")).text).toContain('mafw_items{processor="TableReader",state="failed"} 1\n');
    expect(await getJson(port, "/healthz")).toMatchObject({ ok: true });

    expect(await getJson(port, "/api/tables")).toEqual(expect.arrayContaining(["input_file", "reading"]));
    expect(await getJson(port, "/api/count?table=reading")).toBe(4);
    const { rows } = await getJson(port, "/api/rows?table=reading&sort=voltage&descending&offset=1");
    expect(rows.map(({ cells }) => cells.at(-1))).toEqual([5, 2, 1]);
    const [[checksum]] = await lab.query("select checksum from input_file where filename = 'b.csv'");
    expect(await getJson(port, `/api/why?table=reading&key=${rows[0].key}`)).toMatchObject({
      files: [{ name: "b.csv", checksum }],
      items: [{ processor: "TableReader", parameters: { table: "reading" } }],
    });
    expect(await getJson(port, "/api/why?output=plots/all.svg")).toMatchObject({
      kind: "output",
      fileCount: 2,
      files: [{ name: "a.csv" }, { name: "b.csv" }],
    });
    const exported = await lab.mafw("export", "lab.toml", "reading", "--bom");
    expect(exported.stdout.split("\r\n")).toHaveLength(6);
    expect((await get(port, "/api/csv?table=reading")).text).toBe(exported.stdout);
    expect((await get(port, "/api/runs")).headers["server-timing"]).toMatch(/^work;dur=\d+\.\d$/);
    const chosen = await get(port, "/api/csv?table=reading&files&filter.voltage=2..5&sort=voltage&descending");
    expect(chosen.text).toMatch(
      /^\ufeffid,input_file,row_index,time,voltage\r\n\d+,b.csv,0,1,5\r\n\d+,a.csv,1,2,2\r\n$/,
    );
    expect(await get(port, "/api/csv?table=reading&filter.voltage=high")).toMatchObject({ status: 400 });
  });
}

describe("refusals", () => {
  test("only recorded outputs are served, to known host names, and nothing can be changed", async () => {
    const lab = await Lab.open({ ...files, "plots/note.svg": "private" });
    const run = await lab.watch("--ui", "0");
    const port = portOf(run);
    const plot = await get(port, "/output?path=plots/all.svg");
    expect(plot.text).toBe(lab.read("plots/all.svg"));
    expect(plot.headers["content-security-policy"]).toMatch(/^sandbox; default-src 'none'/);

    const others = ["plots/note.svg", "lab.toml", "raw/a.csv", "plots/../lab.toml", lab.path("lab.toml"), "plots", ""];
    const paths = others.flatMap((path) => ["/output?path=", "/api/why?output=", "/", "/../"].map((to) => to + path));
    for (const path of [
      ...paths,
      "/api/why?file=../lab.toml",
      "/api/csv?table=mafw_step",
      "/api/rows?table=reading&sort=1",
    ])
      if (path !== "/" && path !== "/../") expect([path, (await get(port, path)).status]).toEqual([path, 404]);
    expect((await get(port, "/api/rows?table=reading&offset=-1")).status).toBe(400);
    expect((await get(port, "/", {}, "POST")).status).toBe(405);
    for (const host of ["example.org", `localhost.example.org:${port}`, "127.0.0.1.example.org", "192.0.2.1"])
      expect((await get(port, "/healthz", { host })).status).toBe(403);
    for (const host of [`localhost:${port}`, "[::1]:8000"]) expect((await get(port, "/", { host })).status).toBe(200);

    symlinkSync(lab.path("plots/note.svg"), lab.path("link"));
    lab.move("link", "plots/all.svg");
    expect((await get(port, "/output?path=plots/all.svg")).status).toBeOneOf([404, 409]);

    const second = await lab.mafw("watch", "lab.toml", "--ui", String(port));
    expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining(`port ${port}: the port is in use`) });
    await follow(port);
    expect(await run.stop()).toBe(0);
  });

  test("without a chosen port, each watch takes a free one, and keeps it through a reload", async () => {
    const [one, other] = [await Lab.open(files), await Lab.open(files)];
    const first = await one.watch("--ui");
    const second = await other.watch("--ui");
    const port = portOf(second);
    expect(port).not.toBe(portOf(first));
    await second.logged(`Port 6239 is in use, so the dashboard takes port ${port}.`);
    await first.stop();
    other.write("lab.toml", `${steering}[Dashboard]\nmarks = true\n`);
    await second.logged(`The dashboard is at http://127.0.0.1:${port}/`, 2);
    expect((await get(port, "/")).status).toBe(200);

    one.write("lab.toml", `${steering}[Dashboard]\nport = ${port}\n`);
    const refused = await one.mafw("watch", "lab.toml", "--ui");
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining(`port ${port}: the port is in use`) });
  });

  test("any address but loopback needs a token", async () => {
    const token = "0123456789+abcdef/0123=";
    const lab = await Lab.open({ ...files, "lab.toml": `${steering}[Dashboard]\nport = 0\nhost = "0.0.0.0"\n` });
    const refused = await lab.mafw("watch", "lab.toml");
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/lab.toml:15.*needs a token/) });

    lab.env = { TOKEN: token };
    lab.edit("lab.toml", "port = 0", 'port = 0\ntoken = "${TOKEN}"');
    const run = await lab.watch();
    const port = portOf(run);
    for (const path of ["/", "/healthz", "/metrics", "/api/events", "/output?path=plots/all.svg", "/?token=wrong"])
      expect((await get(port, path, { authorization: "Bearer wrong" })).status).toBe(401);
    expect((await get(port, "/metrics", { authorization: `Bearer ${token}` })).status).toBe(200);
    const { status, headers } = await get(port, `/?token=${token}`);
    expect(status).toBe(303);
    const cookie = headers["set-cookie"]?.[0]?.split(";")[0];
    expect((await get(port, "/", { cookie })).status).toBe(200);
    expect((await get(port, "/", { cookie, host: "example.org" })).status).toBe(403);
    expect(run.stderr).not.toContain(token);
  });
});

test("a reload starts the dashboard, and a rejected edit and a settling file show in it", async () => {
  const lab = await QuickLab.open({ "lab.toml": `${steering}[Watch]\nsettle = 600\n`, "raw/.keep": "" });
  const run = await lab.watch();
  expect(run.stderr).not.toContain("dashboard");
  lab.edit("lab.toml", "[Watch]", "[Dashboard]\nport = 0\n[Watch]");
  await run.logged("The dashboard is at");
  const latest = await follow(portOf(run));
  lab.write("raw/slow.csv", sweep(1));
  await expect.poll(() => latest().sources).toMatchObject([{ settling: 1, settlingNames: ["slow.csv"] }]);
  lab.edit("lab.toml", "port = 0", "prot = 0");
  await expect
    .poll(() => latest().problems)
    .toMatchObject([
      { message: expect.stringContaining('Unknown key "prot"'), command: `mafw check ${lab.path("lab.toml")}` },
      { processor: "Plotter", state: "skipped", remedy: "It reruns when its inputs change." },
    ]);
});

test("/healthz fails while a processor makes no progress", async () => {
  const hang = JSON.stringify([process.execPath, "-e", "setTimeout(() => {}, 60000)"]);
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Command"]\n[Command]\nrun = ${hang}\n[Service]\nstall = 0.1\n`,
  });
  const run = lab.start("watch", "lab.toml", "--ui", "0");
  await run.logged("no progress");
  expect(await get(portOf(run), "/healthz")).toMatchObject({ status: 503, text: expect.stringContaining("stalled") });
  expect((await get(portOf(run), "/metrics")).text).toContain("\nmafw_healthy 0\n");
  await run.stop();
});

const postgresql = databases.find(({ name }) => name === "postgresql");

test.skipIf(!postgresql?.available)("/healthz fails while the engine is stuck on a lock, and recovers", async () => {
  const lab = await QuickLab.open({ "raw/a.csv": sweep(1) }, postgresql);
  lab.write(
    "lab.toml",
    `processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n[Service]\nstall = 1
[DBConfiguration]\nURL = "${lab.database.url}"\ntimeout = 300\n`,
  );
  const port = portOf(await lab.watch("--ui", "0"));
  const health = () => get(port, "/healthz");
  const other = await openDatabase(lab.database.settings);
  await other
    .transaction(async () => {
      await other.run("lock table input_file");
      lab.write("raw/b.csv", sweep(2));
      await expect.poll(health).toMatchObject({ status: 503, text: expect.stringContaining('"stuck"') });
    })
    .finally(() => other.close());
  await expect.poll(() => lab.query("select count(*) from input_file")).toEqual([[2]]);
  await expect.poll(health).toMatchObject({ status: 200 });
});

test("the command beside a held deletion clears it, from any folder", async () => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, at) => [`raw/old/${at}.csv`, `${at}`]));
  const file = "the lab's.toml";
  const importing = 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n';
  const lab = await QuickLab.open({ [file]: importing, "raw/a.csv": "a", ...many });
  const run = lab.start("watch", file, "--ui", "0");
  await run.logged("Watching for changes");
  const latest = await follow(portOf(run));
  lab.move("raw/old", "old");
  await expect.poll(() => latest().problems).toMatchObject([{ state: "held", more: 29 }]);
  const script = `mafw() { "${process.execPath}" "${command}" "$@"; }; ${latest().problems[0]?.command}`;
  await promisify(execFile)("sh", ["-c", script], { cwd: "/" });
  await expect.poll(latest).toMatchObject({ problems: [], steps: [{ counts: { current: 1 } }] });
});

test("the latest failure comes first", async () => {
  const lab = await QuickLab.open({ ...files, "raw/c.csv": broken });
  const latest = await follow(portOf(await lab.watch("--ui", "0")));
  lab.write("raw/d.csv", broken);
  await expect.poll(() => latest().problems.map(({ item }) => item)).toEqual(["d.csv", "c.csv"]);
});

test("a plot on a volume is served and explained", async () => {
  const volumes = '[Volumes]\nout = { root = "share" }\n';
  const lab = await QuickLab.open({
    "lab.toml": steering.replace("plots/all.svg", "out:all.svg") + volumes,
    "raw/a.csv": sweep(1),
    "share/.keep": "",
  });
  const port = portOf(await lab.watch("--ui", "0"));
  expect((await follow(port))().outputs).toMatchObject([{ path: "out:all.svg" }]);
  expect(await get(port, "/output?path=out:all.svg")).toMatchObject({ status: 200, text: lab.read("share/all.svg") });
  expect(await getJson(port, "/api/why?output=out:all.svg")).toMatchObject({ kind: "output", fileCount: 1 });
});

test.skipIf(!canMount)("a source with another disk in its place is shown as offline", async () => {
  const lab = await QuickLab.open({ "lab.toml": steering, "raw/a.csv": sweep(1) });
  const { inside } = await isolate(lab);
  const port = portOf(await lab.watch("--ui", "0"));
  const latest = await follow(port);
  inside("mount -t tmpfs none raw");
  await expect.poll(() => latest().problems).toMatchObject([{ state: "offline" }]);
  expect(latest().sources).toMatchObject([{ offline: expect.stringContaining("is gone") }]);
  expect((await get(port, "/metrics")).text).toContain('mafw_source_online{source="Importer"} 0');
});
