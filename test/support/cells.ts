/** A small battery lab: the analysis of the README on made-up logs. */
export const steering = `processors_to_run = ["Importer", "TableReader", "Query#capacity", "Plotter#capacity"]

[Importer]
input_folder = "raw"
pattern = "**/*.csv"
parser_configuration = "names.toml"

[TableReader]
for_each = "input_file"
table = "reading"

["Query#capacity"]
for_each = "input_file"
sql = "select -min(ahaccu) as capacity from reading"
table = "capacity"

["Plotter#capacity"]
sql = "select * from capacity c join input_file f on f.id = c.input_file_id"
kind = "scatter"
x = "temperature"
y = "capacity"
hue = "cell"
output = "plots/capacity.svg"
`;

export const withoutPlot = steering.slice(0, steering.indexOf('["Plotter')).replace(', "Plotter#capacity"', "");

export const names = `elements = ["cell", "temperature"]
[cell]
regexp = 'c(?P<cell>\\d+)_'
type = "int"
[temperature]
regexp = '_(?P<temperature>\\d+)C'
type = "float"
`;

export const log = (capacity: number, voltage = 3.5) => `Voltage,AhAccu\n[V],[Ah]\n4.2,0\n${voltage},${-capacity}\n`;

export const cells = (toml = steering) => ({
  "lab.toml": toml,
  "names.toml": names,
  "raw/c1_10C.csv": log(4.1),
  "raw/c2_20C.csv": log(4.2),
  "raw/c3_30C.csv": log(4.3),
});

export const capacities =
  "select filename, capacity from capacity c join input_file f on f.id = c.input_file_id order by 1";

export const plotted = "Plotter#capacity processed";
export const throughAll = (file: string, what = "processed") =>
  ["Importer", "Query#capacity", "TableReader"].map((step) => `${step} ${what} ${file}`);
