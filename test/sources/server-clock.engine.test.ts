import { expect, test, vi } from "vitest";
import { EngineLab } from "../support/engine-lab.js";
import { csv, importing } from "./support.js";

test("in a polled folder a new file waits for `settle`, although its times say that it is old", async () => {
  const lab = await EngineLab.open({ "lab.toml": importing("", "settle = 30\npolling = 1"), "raw/a.csv": csv(1) });
  await lab.watch();
  const now = lab.clock.now.bind(lab.clock);
  vi.spyOn(lab.clock, "now").mockImplementation(() => now() + 3_600_000);
  lab.write("raw/b.csv", csv(2));
  await lab.advance(10);
  expect(await lab.query("select count(*) from input_file")).toEqual([[1]]);
  await lab.advance(30);
  expect(await lab.query("select count(*) from input_file")).toEqual([[2]]);
});
