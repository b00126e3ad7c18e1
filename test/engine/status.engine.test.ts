import { expect, test } from "vitest";
import { inspect } from "../../src/engine/inspect/read-only-project.js";
import { statusOf } from "../../src/engine/inspect/status.js";
import { loadProjectPlan } from "../../src/service/config/plans.js";
import { QuickLab } from "../support/quick-lab.js";

test("an edit is seen as waiting, whenever a watch takes it from the change log", async () => {
  const lab = await QuickLab.open({
    "lab.toml": 'processors_to_run = ["Query"]\n[Query]\nsql = "select sum(v) as total from typed"\ntable = "total"',
  });
  const { shell } = lab.database;
  shell("create table typed (id integer primary key, v real); insert into typed values (1, 1)");
  await lab.sync();
  const plan = await loadProjectPlan({ file: lab.path("lab.toml") });
  expect((await inspect(plan, statusOf)).current).toBe(true);

  const takeEdit = "delete from mafw_change; insert into mafw_due (step_id, items) select id, null from mafw_step";
  for (let moment = 1, queries = 1; moment <= queries; moment++) {
    shell("delete from mafw_due; update typed set v = v + 1");
    queries = 0;
    const { current } = await inspect(plan, (project) => {
      const values = project.db.values.bind(project.db);
      project.db.values = (...query) => {
        if (++queries === moment) shell(takeEdit);
        return values(...query);
      };
      return statusOf(project);
    });
    expect([moment, current]).toEqual([moment, false]);
  }
});
