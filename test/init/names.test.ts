import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { inferNameValues, namesToml } from "../../src/init/names/infer.js";
import { projectRoot } from "../support/lab.js";
import { parserFor, valuesOf } from "./names-support.js";

const csv = (names: string) => names.split("|").map((name) => `${name}.csv`);

/** Each column with its unit, and what the written parser reads from each name. */
function columnsOf(paths: string[]) {
  const { values } = inferNameValues(paths);
  const rows = values.length > 0 ? paths.map(valuesOf(parserFor(values))) : [];
  return Object.fromEntries(
    values.map(({ name, unit }) => [unit ? `${name} ${unit}` : name, rows.map((row) => row[name])]),
  );
}

const battery = csv("25degC/Cell781_0p5C_25degC|0degC/Cell782_0p1C_0degC|10degC/Cell781_2C_10degC");

test("the parser file of three values is short, and has the folder's temperature once", () => {
  expect(namesToml(inferNameValues(battery).values).split("\n\n").slice(1)).toEqual([
    `[cell] # 781, 782\nregexp = 'Cell(?P<cell>\\d+)'\ntype = "int"\noptional = true`,
    expect.stringMatching(/^\[rate\] # 0.1, 0.5, 2\n.*\ntype = "float"\nunit = "C"\ndecimal = "p"\noptional = true$/),
    expect.stringMatching(/^\[temperature\] # 0, 10, 25\n.*\ntype = "float"\nunit = "°C"\n/),
  ]);
  expect(inferNameValues(battery).doubts).toEqual([]);
});

const real = join(projectRoot, "../shared/data/battery-rate-tests");
test.skipIf(!existsSync(real))("the real battery tests have a cell, a rate and a temperature", () => {
  const paths = (readdirSync(real, { recursive: true }) as string[]).filter((path) => path.endsWith(".csv"));
  const found = inferNameValues(paths).values.map(({ name, distinct, missing }) => [name, distinct, missing]);
  expect(found).toEqual([
    ["cell", 8, 0],
    ["rate", 2, 0],
    ["temperature", 3, 0],
  ]);
});

// biome-ignore format: a case a line
test.each([
  ["sampleA_300K_1.5T|sampleB_4.2K_0T|sampleA_77K_-2T", { sample: ["A", "B", "A"], "temperature K": [300, 4.2, 77], "field T": [1.5, 0, -2] }],
  ["T=4.2K|T=10K", { "temperature K": [4.2, 10] }],
  ["run-0012|run-0013", { run: [12, 13] }],
  ["x_-10C|x_25C|x_m20C", { "temperature °C": [-10, 25, -20] }],
  ["x-10C|x-25C", { "temperature °C": [10, 25] }],
  ["x_neg5degC|x_25C", { "temperature °C": [-5, 25] }],
  ["Tm10C|T25C|T-5C", { "temperature °C": [-10, 25, -5] }],
  ["a_0.5C_25C|a_1C_45C|a_2C_25C", { "rate C": [0.5, 1, 2], "temperature °C": [25, 45, 25] }],
  ["ex488nm_em520nm|ex532nm_em600nm", { "excitation nm": [488, 532], "emission nm": [520, 600] }],
  ["pump_532nm_probe_800nm|pump_633nm_probe_900nm", { "pump_wavelength nm": [532, 633], "probe_wavelength nm": [800, 900] }],
  ["Vg-5V_Vd0.1V|Vg5V_Vd200mV", { "vg V": [-5, 5], "vd V": [0.1, 0.2] }],
  ["10mM_pH7.4|500uM_pH7|1M_pH6p5|1.1µM_pH7", { "concentration µM": [10_000, 500, 1e6, 1.1], ph: [7.4, 7, 6.5, 7] }],
  ["p_1e-3mbar|p_5E-6mbar|p_2mbar", { "pressure mbar": [0.001, 5e-6, 2] }],
  ["a_500mV|a_1V|a_-1.5V", { "voltage V": [0.5, 1, -1.5] }],
  ["t_30s|t_5min|t_2h", { "duration s": [30, 300, 7200] }],
  ["0h|24h|48h|30min", { "duration min": [0, 1440, 2880, 30] }],
  ["1.1V_a|.5V_a|-.25V_a", { "voltage V": [1.1, 0.5, -0.25] }],
  ["T_25C_0.5C|T_45C_1C", { "temperature °C": [25, 45], "rate C": [0.5, 1] }],
  ["a_300k|a_77k", { "value_k k": [300, 77] }],
  ["S1_10nm|S2_20nm", { s: [1, 2], "length nm": [10, 20] }],
  ["data.001|data.002", { number: [1, 2] }],
  ["2025-03-14T10-15+0100|2025-03-14T11-15+0100", { started: ["2025-03-14T09:15:00.000Z", "2025-03-14T10:15:00.000Z"] }],
  ["cv_50mVs|cv_100mVs", { "scan_rate mV/s": [50, 100] }],
  ["Probe 1,5 V|Probe 2 V|Probe 2,25 V", { "voltage V": [1.5, 2, 2.25] }],
  ["2_5mM|5mM|0_25mM", { "concentration mM": [2.5, 5, 0.25] }],
  ["run_2_5mM|run_3_10mM", { run: [2, 3], "concentration mM": [5, 10] }],
  ["x10y20|x-10y30|x5y-20", { x: [10, -10, 5], y: [20, 30, -20] }],
  ["-5|5|-10", { number: [-5, 5, -10] }],
  ["sub-01/ses-02/task-rest|sub-02/ses-01/task-nback", { subject: [1, 2], session: [2, 1], task: ["rest", "nback"] }],
  ["plate1_A01|plate1_B02|plate2_H12", { plate: [1, 1, 2], well: ["A01", "B02", "H12"] }],
  ["ALL0000/F0000CH1|ALL0000/F0000CH2|ALL0001/F0001CH1", { number: [0, 0, 1], channel: [1, 2, 1] }],
  ["sampleA|sampleB", { sample: ["A", "B"] }],
  ["F0000TEK|F0001TEK", { number: [0, 1] }],
  ["20230424/a|20230428/2023_04_28_a", { date: ["2023-04-24", "2023-04-28"] }],
  ["run12/12|run14/14", { run: [12, 14] }],
  ["iv_dark|iv_light|iv_dark_rep2", { illumination: ["dark", "light", "dark"], repetition: [1, 1, 2] }],
  ["dark/a_1|light/a_2|light/a_3", { illumination: ["dark", "light", "light"], a: [1, 2, 3] }],
  ["Si_dark_1|GaAs_light_2|Si_light_3", { sample: ["Si", "GaAs", "Si"], illumination: ["dark", "light", "light"], number: [1, 2, 3] }],
  ["Größe_4K|O'Neil_10K", { sample: ["Größe", "O'Neil"], "temperature K": [4, 10] }],
  ["a_4K|a_10K|a_RT", { "temperature K": [4, 10, null] }],
  ["scan 4K|scan 4K (2)|scan 10K - Copy", { "temperature K": [4, 4, 10] }],
  ["scan (1)|scan (2)|scan (3)", { scan: [1, 2, 3] }],
  ["log_2025-03-14_101502|log_2025-03-15_091500", { started: ["2025-03-14T10:15:02", "2025-03-15T09:15:00"] }],
  ["20250314T101502.250|20250315", { started: ["2025-03-14T10:15:02.250", "2025-03-15"] }],
  ["20250314_0001|20250315_0002", { date: ["2025-03-14", "2025-03-15"], number: [1, 2] }],
  ["20250314_1030nm|20250315_1550nm", { date: ["2025-03-14", "2025-03-15"], "wavelength nm": [1030, 1550] }],
  ["20250314_run1|20250314_run2", { run: [1, 2] }],
  ["2025/03/14/log|2025/03/15/log", { date: ["2025-03-14", "2025-03-15"] }],
  ["03-04-2025|03-14-2025", { date: ["2025-03-04", "2025-03-14"] }],
  ["14Mar2025|2Apr2025", { date: ["2025-03-14", "2025-04-02"] }],
  ["dark_140325-1015|dark_020425-0900", { started: ["2025-03-14T10:15:00", "2025-04-02T09:00:00"] }],
  ["Cell781_0p5C_25degC", { cell: [781], "rate C": [0.5], "temperature °C": [25] }],
  ["group1_index3|group2_index4", { file_group: [1, 2], number: [3, 4] }],
  ["2024-04-15_12h50.44.034|2024-04-16_09h03.30.783", { started: ["2024-04-15T12:50:44.034", "2024-04-16T09:03:30.783"] }],
  ["15-04-2024_12h50.44.034|16-04-2024_09h03.30.783", { started: ["2024-04-15T12:50:44.034", "2024-04-16T09:03:30.783"] }],
  ["2024-04-15_12h50|2024-04-16_09h03m|2024-04-17_10h03m44s", { started: ["2024-04-15T12:50:00", "2024-04-16T09:03:00", "2024-04-17T10:03:44"] }],
  ["2024-04-15_12h50.44.034|2024-04-16_24h03.30.783", { date: ["2024-04-15", "2024-04-16"] }],
  ["2024-04-15_12h|2024-04-16_24h", { date: ["2024-04-15", "2024-04-16"], "duration h": [12, 24] }],
  ["ID 2-203-5-2 Cell 74|ID 2-203-5-3 Cell 86", { sample: ["2-203-5-2", "2-203-5-3"], cell: [74, 86] }],
  ["H2O-NH3_3.7g|H2O_4.8g|H2O_2.5g", { sample: ["H2O-NH3", "H2O", "H2O"], "mass g": [3.7, 4.8, 2.5] }],
  ["tempoptimum_35degrees|tempoptimum_45degrees", { "temperature °C": [35, 45] }],
  ["a_35degrees|a_25degC|a_4degC", { "temperature °C": [35, 25, 4] }],
  ["a_35degrees_25degC|a_45degrees_4degC", { "angle °": [35, 45], "temperature °C": [25, 4] }],
  ["template_35degrees|template_45degrees", { "angle °": [35, 45] }],
  ["rain_2019|rain_2020", { year: [2019, 2020] }],
  ["2019|2021", { year: [2019, 2021] }],
  ["run_2019|run_2020", { run: [2019, 2020] }],
  ["3V3|5V0|1V8", {}],
  ["12A|12B|13C", {}],
  ["notes|final results|my big test", {}],
])("%s", (names, columns) => {
  expect(columnsOf(csv(names))).toEqual(columns);
});

test.each([
  ["a_25C|a_45C", /"25C" in "a_25C.csv" is read as degrees Celsius. If it is a C-rate, rename "temperature"/],
  ["a_1C|a_2C", /is read as a C-rate. If it is in degrees Celsius, rename "rate"/],
  ["03-04-2025|05-04-2025", /the date 2025-04-03. If the order is another, .* "date", such as to "%m-%d-%Y"/],
  ["250314|250315", /read as the date 2025-03-14.* If it is a plain number/],
  ["a-10degC|a_25degC", /The dash before "10degC" .* is not read as a minus sign/],
  ["2_5mM|5mM", /read as 2.5, with "_" as the decimal point/],
  ["a1246nm|a2_246nm|a3_246nm", /read as 1246, though its first digits may belong to the word before/],
  ["20250314_1030|20250314_1550", /"1030" .* is read as the time of day/],
  ["a_1,000rpm|a_2,500rpm", /read as 1, with a decimal comma/],
  ["a_4K|a_10K|a_RT", /"a_RT.csv" has no "temperature"/],
  ["4K/a_4K|5K/a_5K|6K/a_6K|7K/a_7K|7K/a_8K", /"7K\/a_8K.csv" has two values for "temperature". "7K" is left out/],
  ["a_4K|a_4K (2)|a_5K", /"a_4K \(2\).csv" is named like a copy/],
  ["20250225|20250226|20250227|20250228|20250231", /"20250231" is no date/],
  ["notes|final results|my big test", /share no pattern/],
  ["2024-04-15_12h50|2024-04-16_24h03", /such as "24h03" .* has only the day/],
  ["heat_35degrees|heat_45degrees", /is read as degrees Celsius. If the names give angles/],
  ["a_4K", /One name cannot show what varies/],
])("%s leaves a doubt", (names, doubt) => {
  expect(inferNameValues(csv(names)).doubts.join("\n")).toMatch(doubt);
  expect(() => columnsOf(csv(names))).not.toThrow();
});

test.each([
  [battery, "Cell9_1p5C_12p5degC", { cell: 9, rate: 1.5, temperature: 12.5 }],
  [battery, "new/Cell9_1.5C_-10degC", { cell: 9, rate: 1.5, temperature: -10 }],
  [battery, "m10degC/Cell9_1C_m10degC_again", { cell: 9, rate: 1, temperature: -10 }],
  [battery, "Cell9_12,5degC", { cell: 9, rate: null, temperature: null }],
  [csv("a_100mV|a_500mV"), "a_1.1V", { voltage: 1100 }],
  [csv("gain1|gain2"), "gain2.5", { gain: 2.5 }],
  [csv("ab1|ab2"), "ab2.5", { ab: null }],
  [csv("Si_4K|Ge_5K"), "6K", { sample: null, temperature: 6 }],
  [csv("20250314_101502|20250315_091500"), "20250316", { started: "2025-03-16" }],
])("after %j, %s is imported", (paths, later, values) => {
  expect(parserFor(inferNameValues(paths).values).parse(`${later}.csv`)).toEqual({ values });
});

test("years with gaps are whole numbers, and need no unit", () => {
  expect(inferNameValues(csv("2014_ice|2015_ice|2022_ice"))).toMatchObject({ values: [{ type: "int" }], doubts: [] });
});

test("a value does not take the name of one of the data's columns", () => {
  const { values } = inferNameValues(battery, ["Temperature"]);
  expect(values.map(({ name }) => name)).toEqual(["cell", "rate", "file_temperature"]);
});
