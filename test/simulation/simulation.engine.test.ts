import { test } from "vitest";
import { runHistory } from "./history.js";
import { testHalfOfSeries } from "./series.js";
import { database, replay } from "./settings.js";

if (replay)
  test("the given history ends as a fresh sync does", () => runHistory(JSON.parse(replay as string), database));

testHalfOfSeries(0);
