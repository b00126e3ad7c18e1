import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { locate, storedPath, useVolumes } from "../../src/util/volumes.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { files, outputs, stored } from "./volumes-project.js";

test("a stored path leads back to its file", () => {
  const access = "read-write";
  useVolumes("/share/project", [
    { name: "all", root: "/share", access },
    { name: "raw", root: "/share/project/raw", access },
  ]);
  const paths = {
    "/share/a": "all:a",
    "/share": "all:",
    "/share/project/a": "a",
    "/share/project/raw/a:b": "raw:a:b",
    "/share/project/raw:a": "./raw:a",
    "/share/project/Raw:a": "Raw:a",
    "/shared/a": "/shared/a",
  };
  for (const [absolute, text] of Object.entries(paths))
    expect([storedPath("/share/project", absolute), locate("/share/project", text)]).toEqual([text, absolute]);
  expect(locate("/share/project", "raw:../../etc")).toMatch(/^\/share\/project\//);
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: volumes may move, and their markers are checked`, async () => {
    const lab = await QuickLab.open(files(), kind);
    expect((await lab.sync()).problems).toEqual([]);
    expect(await stored(lab)).toEqual(outputs.map((name) => `out:${name}`));
    expect((await lab.query("select path from note order by 1")).flat()).toEqual([
      "out:notes/a.csv",
      "out:notes/b.csv",
    ]);
    expect(lab.list("one/data")).toEqual(["names.toml", "raw/a.csv", "raw/b.csv"]);
    expect((await lab.mafw("why", "lab.toml", "out:plots/a.svg")).stdout).toContain("Plotter");
    await lab.ran();

    expect((await lab.mafw("volumes", "lab.toml", "--mark", "data")).stdout).toMatch(/read-only, marked\n.*not marked/);
    lab.move("one", "two");
    expect((await lab.mafw("sync", "lab.toml")).stderr).toContain("there is no such folder");
    expect(lab.exists("one")).toBe(false);
    lab.env = { MOUNT: "two" };
    expect((await lab.sync()).code).toBe(0);
    expect(await lab.ran()).toEqual([]);
    const marker = lab.read("two/data/.mafw_data_uuid");
    expect(await lab.query("select name, uuid from storage_volume")).toEqual([["data", marker.trim()]]);

    lab.remove("two/data/raw/b.csv");
    lab.write("two/data/.mafw_data_uuid", "0".repeat(32));
    expect(await lab.mafw("sync", "lab.toml")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("another volume"),
    });
    expect((await lab.mafw("volumes", "lab.toml", "--mark", "data")).stderr).toContain("delete that file first");
    lab.remove("two/data/.mafw_data_uuid");
    expect((await lab.mafw("check", "lab.toml")).stderr).toContain("is missing");
    expect(await lab.ran()).toEqual([]);
    await lab.mafw("volumes", "lab.toml", "--mark", "data");
    expect(lab.read("two/data/.mafw_data_uuid")).toBe(marker);
    await lab.sync();
    expect(lab.list("two/{out}")).toEqual(["notes/a.csv", "plots/a.svg", "readme"]);
  });
}

test("nothing is removed from a protected volume, nor written to a read-only one", async () => {
  const lab = await QuickLab.open(files("protected"));
  await lab.sync();
  lab.remove("one/data/raw/b.csv");
  lab.database.shell("insert into orphan_file (filenames) values ('out:readme'), ('data:names.toml')");
  expect((await lab.sync()).processors.Plotter.removed).toBe(1);
  expect(lab.list("one/{out}")).toEqual([...outputs, "readme"]);

  symlinkSync(lab.path("one/data"), lab.path("link"));
  let output = "out:plots/";
  for (const next of ["data:plots/", "link/plots/"]) {
    lab.edit("lab.toml", `"${output}`, `"${next}`);
    output = next;
    expect((await lab.sync()).problems).toMatchObject([
      { message: expect.stringContaining('"data", which is read-only') },
    ]);
  }
  expect(lab.list("one/data")).toEqual(["names.toml", "raw/a.csv"]);
  expect(lab.exists("one/data/plots")).toBe(false);
});

test("a watch waits for a volume that is mounted late", async () => {
  const lab = await QuickLab.open(files());
  lab.move("one/{out}", "aside");
  const watch = lab.start("watch", "lab.toml");
  await watch.logged('Paused. The volume \\"out\\" is not at');
  lab.move("aside", "one/{out}");
  await watch.logged("Watching for changes");
  expect(lab.list("one/{out}")).toEqual([...outputs, "readme"]);
});

test("mistakes in volumes and their paths are named with their lines", async () => {
  const lab = await QuickLab.open(files());
  lab.edit("lab.toml", '"data:raw"', '"dta:raw"');
  lab.edit("lab.toml", '"data:names.toml"', '"data:../names.toml"');
  lab.edit("lab.toml", "[Volumes]\n", '[Volumes]\n"a b" = { root = "x" }\n');
  const { stderr } = await lab.mafw("check", "lab.toml");
  expect(stderr).toMatch(/lab.toml:6:\d+: The volume name "a b"/);
  expect(stderr).toMatch(/lab.toml:10:\d+: .*not in \[Volumes\]. Did you mean "data"/);
  expect(stderr).toMatch(/lab.toml:11:\d+: .*leads out of its volume/);
});
