import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { expect, onTestFinished, test, vi } from "vitest";
import { copying, csv, problemsOf, reading } from "../sources/support.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

/** Linux locks no file, so calls on the paths in the set fail here as they do on Windows or on an SMB share. */
function holding(path: string) {
  const held = new Set<unknown>([path]);
  for (const call of ["renameSync", "openSync"] as const) refuse(call, held);
  return held;
}

function refuse(call: "renameSync" | "openSync", held: ReadonlySet<unknown>) {
  const real = fs[call] as (...args: unknown[]) => never;
  const spy = vi.spyOn(fs, call).mockImplementation((...args: unknown[]) => {
    if (args.some((path) => held.has(path))) throw Object.assign(new Error("busy"), { code: "EBUSY", syscall: call });
    return real(...args);
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
}

const project = { "lab.toml": copying("raw", "out"), "raw/a.csv": csv(1), "raw/b.csv": csv(2) };

test.for(databases)(
  "$name: a held output stays, is reported, and is replaced by the first sync after its release",
  async (kind, { skip }) => {
    skip(!kind.available);
    const lab = await EngineLab.open(project, kind);
    await lab.sync();
    const held = holding(lab.path("out/a_copy.csv"));
    lab.write("raw/a.csv", csv(30));
    lab.write("raw/b.csv", csv(40));
    for (let time = 0; time < 2; time++) {
      const { code, problems } = await lab.sync();
      expect([code, problems.length]).toEqual([1, 1]);
      expect(problems[0]?.message).toContain('"out/a_copy.csv" is open in another program');
      expect([lab.read("out/a_copy.csv"), lab.read("out/b_copy.csv")]).toEqual([csv(1), csv(40)]);
    }
    held.clear();
    expect((await lab.sync()).code).toBe(0);
    expect([lab.read("out/a_copy.csv"), lab.list(".mafw/trash")]).toEqual([csv(30), []]);
  },
);

test("watch replaces a held output soon after its release, and never runs out of attempts", async () => {
  const lab = await EngineLab.open({ ...project, "lab.toml": `${project["lab.toml"]}[Service]\nattempts = 1\n` });
  await lab.watch();
  const held = holding(lab.path("out/a_copy.csv"));
  lab.write("raw/a.csv", csv(30));
  await lab.advance(10);
  expect(lab.read("out/a_copy.csv")).toBe(csv(1));
  held.clear();
  await lab.advance(20);
  expect([lab.read("out/a_copy.csv"), (await lab.status()).code]).toEqual([csv(30), 0]);
});

test("a held output whose file is gone keeps no other from the trash, and follows later", async () => {
  const lab = await EngineLab.open({ ...project, "raw/c.csv": csv(3) });
  await lab.sync();
  const held = holding(lab.path("out/a_copy.csv"));
  lab.remove("raw/a.csv");
  lab.remove("raw/b.csv");
  await lab.sync("--accept-deletions");
  await lab.sync();
  expect(lab.list("out")).toEqual(["a_copy.csv", "c_copy.csv"]);
  expect(fs.readdirSync(lab.path(".mafw/trash"))).toHaveLength(1);
  held.clear();
  await lab.sync();
  expect(lab.list("out")).toEqual(["c_copy.csv"]);
});

test("a file that its instrument locks keeps its rows, and is read once it is free, without an event", async () => {
  const lab = await EngineLab.open({ "lab.toml": reading(), "raw/a.csv": csv(1) });
  await lab.watch();
  lab.write("raw/a.csv", csv(30));
  const held = holding(lab.path("raw/a.csv"));
  await lab.advance(10);
  expect(problemsOf(await lab.status())).toEqual(["offline a.csv"]);
  expect(await lab.query("select v from reading")).toEqual([[1]]);
  held.clear();
  await lab.advance(20);
  expect([await lab.query("select v from reading"), (await lab.status()).code]).toEqual([[[30]], 0]);
});
