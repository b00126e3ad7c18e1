import { expect, test } from "vitest";
import {
  canFuse,
  canMount,
  count,
  csv,
  eventually,
  ids,
  importing,
  isolate,
  Lab,
  many,
  names,
  problemsOf,
} from "./support.js";

const twoSources = `processors_to_run = ["Importer", "Importer#local", "Command"]
[Importer]
input_folder = "view/deep"
offline_after = 1
polling = 0.1
["Importer#local"]
input_folder = "local"
table = "local_file"
[Command]
for_each = "local_file"
run = ["cp", "{file}", "{output}"]
output = "out/{stem}.txt"
`;

test.skipIf(!canFuse)("a mount that hangs goes offline, stops nothing else, and lets every command end", async () => {
  const lab = await Lab.open({ "lab.toml": twoSources, "server/deep/a.csv": csv(1), "local/x.csv": csv(2) });
  const server = await (await isolate(lab)).share("server", "view");
  const offline = [`offline ${lab.path("view/deep")}`];
  const watch = await lab.watch();
  await server.hang(watch);
  await watch.logged("is offline. It has not answered for 1 s.");
  lab.write("local/y.csv", csv(3));
  await expect.poll(() => lab.list("out")).toEqual(["x.txt", "y.txt"]);
  // No exit gets past a thread that hangs, so a command prints its results and then has itself killed.
  const status = await lab.status();
  expect([status.code, problemsOf(status)]).toEqual(["SIGKILL", offline]);

  lab.write("server/deep/b.csv", csv(4));
  server.resume();
  await eventually(names, lab).toEqual(["a.csv", "b.csv"]);
  await server.hang(watch);
  await watch.logged("is offline", 2);
  expect(await watch.stop()).toBe("SIGKILL");

  lab.write("local/z.csv", csv(5));
  const sync = await lab.sync();
  expect([sync.code, problemsOf(sync), await count(lab)]).toEqual(["SIGKILL", offline, 2]);
  expect(lab.exists("out/z.txt")).toBe(true);

  const why = await lab.json("why", "view/deep/a.csv");
  expect(why).toMatchObject({ code: "SIGKILL", summary: expect.stringContaining("is offline"), fileCount: 1 });
  expect(await lab.json("why", "out/z.txt")).toMatchObject({ code: "SIGKILL", kind: "output" });
  expect((await lab.json("check")).warnings).toMatchObject([{ message: expect.stringContaining("does not answer") }]);
  expect(await lab.json("prune")).toMatchObject({ code: 0, removed: [] });
});

test.skipIf(!canFuse)("a mount that hangs while its files are read fails no item and ends the sync", async () => {
  const lab = await Lab.open({ "server/a.csv": csv(1), "server/b.csv": csv(2) });
  const server = await (await isolate(lab)).share("server", "raw");
  lab.write("read.sh", `touch begun; until [ -e go ]; do sleep 0.05; done; cat "$1" >&2; echo '{"v": 1}'`);
  const command = '[Command]\nfor_each = "input_file"\nrun = ["sh", "read.sh", "{file}"]\ntable = "reading"\n';
  lab.write("lab.toml", importing("offline_after = 1").replace('"Importer"', '"Importer", "Command"') + command);
  const sync = lab.start("sync", "lab.toml", "--json");
  await expect.poll(() => lab.exists("begun")).toBe(true);
  await server.hang(sync);
  lab.write("go", "");
  expect(await sync.exited).toBe("SIGKILL");
  expect(problemsOf(JSON.parse(sync.stdout))).toEqual([`offline ${lab.path("raw")}`]);
  server.resume();
  expect((await lab.sync()).code).toBe(0);
  expect(await lab.query("select v from reading")).toEqual([[1], [1]]);
});

test.skipIf(!canMount)("an empty disk over the root, even in mid-scan, deletes and reruns nothing", async () => {
  const lab = await Lab.open({ "lab.toml": importing("", "settle = 0\npolling = 0.01"), ...many("raw/run", 300) });
  const { inside } = await isolate(lab);
  const watch = await lab.watch();
  await lab.ran();
  inside("for i in $(seq 25); do mount -t tmpfs none raw; sleep 0.01; umount -l raw; sleep 0.01; done");
  inside("mount -t tmpfs none raw");
  await watch.logged("is offline");
  expect(problemsOf(await lab.status())).toEqual([`offline ${lab.path("raw")}`]);
  inside("umount -l raw");
  expect((await lab.sync()).problems).toEqual([]);
  expect([await lab.ran(), await count(lab)]).toEqual([[], 300]);
});

test.skipIf(!canMount)("a nested mount that vanishes is unknown, though it held few of the files", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), ...many("raw", 5), ...many("disk", 2) });
  const { inside } = await isolate(lab);
  inside("mkdir raw/usb; mount --bind disk raw/usb");
  const watch = await lab.watch();
  const before = await ids(lab);
  inside("umount -l raw/usb");
  await watch.logged("raw/usb is offline");
  inside("mount --bind disk raw/usb");
  lab.write("disk/new.csv", csv(9));
  await eventually(count, lab).toBe(8);
  lab.remove("disk/new.csv");
  await eventually(ids, lab).toEqual(before);
  await watch.stop();

  inside("umount -l raw/usb; rmdir raw/usb");
  lab.remove("raw/f0.csv");
  const sync = await lab.sync();
  expect([sync.code, problemsOf(sync), await count(lab)]).toEqual([1, ["offline usb"], 6]);
  expect((await lab.sync("--accept-deletions")).problems).toEqual([]);
  expect(await count(lab)).toBe(4);
});

test.skipIf(!canMount)("another disk at the root deletes nothing, unless it has all the files", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), ...many("files", 5) });
  const { inside } = await isolate(lab);
  inside("mkdir raw; mount -t tmpfs none raw; cp -a files/* raw");
  await lab.sync();
  inside("umount raw; mount -t tmpfs none raw; cp -a files/f[0-3].csv raw");
  const lacking = await lab.sync();
  expect([problemsOf(lacking), await count(lab)]).toEqual([[`offline ${lab.path("raw")}`], 5]);

  inside("cp -a files/f4.csv raw");
  expect((await lab.sync()).problems).toEqual([]);
  inside("rm raw/f0.csv");
  expect((await lab.sync()).processors.Importer.removed).toBe(1);
});
