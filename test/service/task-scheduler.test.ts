import { DOMParser } from "@xmldom/xmldom";
import { expect, test } from "vitest";
import { type TaskOptions, taskFor } from "../../src/service/task-scheduler.js";
import type { Plan } from "../../src/steering/plan.js";

function task(options: Partial<TaskOptions> = {}, folder = "/R&D <Ω> 5%") {
  const plan = { folder, request: { file: `${folder}/lab.toml`, filterFiles: ["/my filter.toml"] } } as unknown as Plan;
  const { text } = taskFor(plan, { account: "LAB\\zoë", interactive: false, timer: undefined, jobs: 2, ...options });
  expect(text).toMatch(/^[ -~\n]+$/);
  const document = new DOMParser().parseFromString(text, "text/xml");
  return (name: string) => document.getElementsByTagName(name)[0]?.textContent;
}

test("a task starts one watch at boot, with no time limit and with its paths as they are", () => {
  const element = task();
  expect(element("Arguments")).toMatch(/" watch "\/R&D <Ω> 5%\/lab.toml" --jobs 2 --filter "\/my filter.toml"$/);
  expect(["BootTrigger", "UserId", "LogonType", "MultipleInstancesPolicy", "ExecutionTimeLimit"].map(element)).toEqual([
    "",
    "LAB\\zoë",
    "Password",
    "IgnoreNew",
    "PT0S",
  ]);
});

test("a user's own task starts at log-on, and a timer runs sync", () => {
  const element = task({ interactive: true, timer: "*:0/5" });
  expect(["LogonTrigger", "LogonType", "Interval"].map(element)).toEqual(["LAB\\zoë", "InteractiveToken", "PT5M"]);
  expect(element("Arguments")).toContain('" sync "');
});

test("what a task cannot express is refused", () => {
  expect(() => task({ timer: "Mon 9:00" })).toThrow('Use "hourly"');
  expect(() => task({ timer: "*:0/0" })).toThrow("is not an interval");
  expect(() => task({}, "/%OS%")).toThrow("for a variable");
});
