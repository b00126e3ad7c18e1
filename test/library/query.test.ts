import { expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { Lab } from "../support/lab.js";

const steering = `processors_to_run = ["Importer", "TableReader", "Query"]
  Importer = { input_folder = "raw" }
  TableReader = { for_each = "input_file", table = "reading" }
  Query = { for_each = "input_file", sql = "select max(voltage) as peak from reading", table = "peak" }`;

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: an unknown column is told with those that exist`, async () => {
    const lab = await Lab.open({ "lab.toml": steering, "raw/a.csv": "Voltage (V)\n1.5\n" }, kind);
    const message = expect.stringMatching(/voltage.*"reading" has id, input_file_id, row_index, voltage_v\.$/);
    expect((await lab.sync()).problems).toMatchObject([{ processor: "Query", message }]);
  });
}
