import { expect, test } from "vitest";
import { exampleFiles } from "../support/example.js";
import { QuickLab } from "../support/quick-lab.js";

// test/engine/battery.engine.test.ts runs it on the real data set, where that is at hand.
test("the battery example runs on a cycler's log", async () => {
  const log = "Status,Cycle,Voltage,AhAccu\nDCH,1,4.1,-0.1\nDCH,1,3.2,-4.5\n";
  const lab = await QuickLab.open({ ...exampleFiles("battery"), "logs/Cell782_0p5C_25degC.csv": log });
  lab.env = { BATTERY_DATA: "logs" };
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
  expect(await lab.query("select capacity from capacity")).toEqual([[4.5]]);
  expect(lab.list("plots")).toEqual(["capacity.png", "discharge.png"]);
});
