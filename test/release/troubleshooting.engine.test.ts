import { expect, test } from "vitest";
import { isInstalled } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { blocksIn } from "./manual.js";

const quoted = blocksIn("text").flatMap(({ page, text }) => (page.endsWith("troubleshooting.md") ? text.trim() : []));

const steering = `processors_to_run = ["Importer", "TableReader", "Fit", "Plotter"]
Importer = { input_folder = "raw", pattern = "*.csv", parser_configuration = "names.toml", settle = 0 }
TableReader = { for_each = "input_file", table = "reading" }
Fit = { for_each = "input_file", table_name = "reading", x = "wavelength", y = "counts", model = "gaussian", table = "peak" }
Plotter = { table_name = "peak", x = "temperature", y = "center" }
`;

test.skipIf(!isInstalled("python3"))(
  "mafw really prints each message that the troubleshooting page quotes",
  async () => {
    const spectrum = (counts: string) => `Wavelength (nm),Counts\n1,2\n2,${counts}\n3,2\n4,2\n5,2\n6,2\n`;
    const lab = await QuickLab.open({
      "lab.toml": steering,
      "names.toml": "temperature = { regexp = '(?P<temperature>\\d+)K' }",
      "raw/4K.csv": spectrum("2"),
      "raw/5K.csv": spectrum("OVER"),
      "raw/dark.csv": spectrum("3"),
      "raw/6K.CSV": spectrum("4"),
    });
    let printed = "";
    const run = async (...args: string[]) => {
      const { stdout, stderr } = await lab.mafw(...args);
      printed += stdout + stderr.replaceAll('\\"', '"');
    };
    const syncWith = (text: string) => {
      lab.write("lab.toml", text);
      return run("sync", "lab.toml");
    };
    const script = (id: string, code: string) =>
      `["Command#${id}"]\nrun = ["python3", "-c", "${code}"]\ntable = "${id}"\n`;

    await syncWith(steering);
    await run("why", "lab.toml", "raw/6K.CSV");
    await syncWith(`${steering.replace('"wavelength"', '"wavelength_nm"')}["Plotter#new"]`);
    await syncWith(`${steering}[Plotter#new]`);
    for (const folder of ['"C:\\Users"', '"rwa"']) await syncWith(steering.replace('"raw"', folder));
    await syncWith(steering.replace("*.csv", "*.txt"));
    const scripts = script("a", "import not_installed") + script("b", "print('Fitting...')");
    await syncWith(`processors_to_run = ["Command#a", "Command#b"]\n${scripts}`);

    lab.write("lab.toml", 'processors_to_run = ["Importer"]\nImporter = { input_folder = "raw" }');
    lab.write("other.toml", lab.read("lab.toml"));
    const watch = await lab.watch("--ui", "0");
    await run("watch", "lab.toml");
    await run("watch", "other.toml", "--ui", /127\.0\.0\.1:(\d+)/.exec(watch.stdout + watch.stderr)?.[1]);

    expect(quoted.length).toBeGreaterThan(10);
    expect(quoted.filter((message) => !printed.includes(message))).toEqual([]);
  },
);
