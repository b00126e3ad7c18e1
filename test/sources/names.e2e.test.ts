import { expect, test } from "vitest";
import { copying, csv, Lab, names } from "./support.js";

test.skipIf(process.platform !== "linux")("outputs, the database and the log are no inputs", async () => {
  const lab = await Lab.open({ "lab.toml": copying(".", "out"), "a.csv": csv(1) });
  lab.wrapper = ["sh", "-c", 'exec "$@" 2>> mafw.log', "sh"];
  lab.start("watch", "lab.toml");
  await expect.poll(() => lab.exists("out/a_copy.csv")).toBe(true);
  lab.write("b.csv", csv(2));
  await expect.poll(() => lab.exists("out/b_copy.csv")).toBe(true);
  expect((await lab.sync()).code).toBe(0);
  expect(await names(lab)).toEqual(["a.csv", "b.csv"]);
});
