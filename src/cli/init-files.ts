import { stringify } from "smol-toml";

const steeringFile = (labels: object): string => `#:schema ./steering.schema.json
# \`mafw sync lab.toml\` catches up once; \`mafw watch lab.toml\` keeps up while you add and edit files.
${stringify(labels).trimEnd()}
plugins = ["./processors.ts"]
processors_to_run = ["Importer", "TableReader", "Query#resistance", "PeakPower", "Plotter#resistance"]

# A row per file, with a column for each part of its name.
[Importer]
input_folder = "raw"
pattern = "**/*.csv"
parser_configuration = "names.toml"
table = "input_file"

# A row per line of each file.
[TableReader]
for_each = "input_file"
table = "reading"

# A result per file: here the query sees only that file's readings.
["Query#resistance"]
for_each = "input_file"
sql = "select sum(voltage * current) / sum(current * current) as ohms from reading"
table = "resistance"

# A step of your own, in processors.ts.
[PeakPower]
warn_above = 0.1

["Plotter#resistance"]
sql = """
select sample, kelvin as "Temperature (K)", ohms as "Resistance (Ω)"
from resistance r join input_file f on f.id = r.input_file_id"""
kind = "line"
x = "Temperature (K)"
y = "Resistance (Ω)"
hue = "sample"
output = "plots/resistance.png"
`;

const names = `# The parts of a name such as platinum_150K.csv.
elements = ["sample", "kelvin"]

[sample]
regexp = '^(?P<sample>[A-Za-z]+)_'
type = "str"

[kelvin]
regexp = '_(?P<kelvin>\\d+)K'
type = "int"
`;

const processors = `import { Processor, param } from "mafw";

/** mafw reruns this for a file when its readings change, and for all files when you edit it. */
export class PeakPower extends Processor.with({
  description: "The most power that each sweep put into its sample.",
  forEach: "input_file",
  reads: ["reading"],
  writes: ["peak_power"],
  parameters: { warn_above: param(0.1, "Watts above which the sample may have warmed up.") },
}) {
  override async process(): Promise<void> {
    const readings = await this.rows("reading");
    const watts = readings.reduce((most, { voltage, current }) => Math.max(most, Number(voltage) * Number(current)), 0);
    this.emit("peak_power", { watts, too_high: watts > this.params.warn_above });
  }
}
`;

const readme = (name: string, description: string): string => `# ${name}

${description}

    mafw sync lab.toml     # fills lab.db and draws plots/resistance.png
    mafw watch lab.toml    # does so again whenever a file in raw/ comes, changes or goes
    mafw status lab.toml   # what is current, and what failed

The files in \`raw/\` are simulated current sweeps. To use your own, point \`input_folder\` in \`lab.toml\` at them, describe
their names in \`names.toml\`, and adapt the steps that follow. \`mafw list lab.toml\` shows all processors.
`;

/** Ohms at a temperature in kelvin, roughly. */
const samples: Readonly<Record<string, (kelvin: number) => number>> = {
  platinum: (kelvin) => 0.4 * kelvin - 10,
  carbon: (kelvin) => 45 * Math.exp(70 / kelvin),
};

function sweep(ohms: number): string {
  const lines = Array.from({ length: 21 }, (_, step) => {
    const current = step / 1000;
    const noise = Math.sin(step * ohms) / 2000;
    return `${current.toFixed(3)},${(current * ohms + noise).toFixed(5)}\n`;
  });
  return `Current,Voltage\nA,V\n${lines.join("")}`;
}

/** A project that runs at once, by file name. */
export function projectFiles(name: string, description: string): Record<string, string> {
  const sweeps = Object.entries(samples).flatMap(([sample, ohmsAt]) =>
    [77, 150, 220, 295].map((kelvin) => [`raw/${sample}_${kelvin}K.csv`, sweep(ohmsAt(kelvin))]),
  );
  return {
    "lab.toml": steeringFile({ analysis_name: name, analysis_description: description }),
    "names.toml": names,
    "processors.ts": processors,
    "README.md": readme(name, description),
    ...Object.fromEntries(sweeps),
  };
}
