export const run = (...rows: string[]) => `Time,Voltage,Phase,Spare\n[s],[mV],,\n${rows.join("\n")}\n`;
export const files = { "raw/a.csv": run("0,1.5,up,7", "1,2.5,down,7"), "raw/b.csv": run("0,3.5,up,7", "1,4.5,up,7") };

export function steering(plotters: Record<string, string>, top = "") {
  const sections = Object.entries(plotters).map(([name, keys]) => `["${name}"]\n${keys}\n`);
  return `processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...Object.keys(plotters)])}
${top}
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
${sections.join("")}`;
}
