import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

test("samples adds only the files that are missing", async () => {
  const lab = await QuickLab.open({});
  expect(await lab.mafw("samples", "a/b")).toMatchObject({ code: 0, stdout: "Wrote 11 simulated files to a/b.\n" });
  lab.write("a/b/ruby1_100K.csv", "edited");
  expect((await lab.mafw("samples", "a/b")).stdout).toBe("a/b has all the files already.\n");
  expect((await lab.mafw("samples", "a/b", "--more")).stdout).toBe("Wrote 5 simulated files to a/b.\n");
  expect(lab.list("a/b")).toHaveLength(16);
  expect(lab.read("a/b/ruby1_100K.csv")).toBe("edited");
});

test("samples puts no simulated file among real ones", async () => {
  const lab = await QuickLab.open({ "raw/run.csv": "1\n" });
  expect(await lab.mafw("samples", "raw")).toMatchObject({ code: 1, stderr: expect.stringContaining("run.csv") });
  expect(await lab.mafw("samples", "raw/run.csv")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Cannot write raw/run.csv"),
  });
  expect(lab.list("raw")).toEqual(["run.csv"]);
});
