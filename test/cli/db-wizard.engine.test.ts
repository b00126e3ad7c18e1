import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

test("an edited file is kept, and mistakes are named", async () => {
  const lab = await QuickLab.open({ "my_model.ts": "// mine" });
  lab.database.shell("create table sample (b text, a text); create view seen as select a from sample");
  const wizard = (...args) => lab.mafw("db", "wizard", ...args);
  expect((await wizard("lab.db", "--no-preserve-order")).stdout).toBe("Wrote Sample to my_model.ts.\n");
  expect(lab.read("my_model.ts")).toMatch(/a: field.*\n.*b: field/);
  expect(
    lab
      .list(".")
      .filter((name) => /^my_model_\d{8}T\d{6}\.ts$/.test(name))
      .map((name) => lab.read(name)),
  ).toEqual(["// mine"]);
  expect(await wizard("lab.db", "-t", "smaple")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"sample"?'),
  });
  expect(await wizard("lab.db", "-o", "lab.db")).toMatchObject({ code: 1, stderr: expect.stringContaining(".ts") });
  expect(await wizard("absent.db")).toMatchObject({ code: 1, stderr: expect.stringContaining("no database") });
  expect(lab.exists("absent.db")).toBe(false);
});
