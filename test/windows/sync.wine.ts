import { mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Folder } from "../support/folder.js";
import { driveC } from "./install.js";
import { WineLab } from "./wine-lab.js";

/** Makes a folder a drive such as `r:`, or a share such as `unc/server/share`. */
function mount(name: string, { folder }: Folder) {
  const link = join(driveC, "../dosdevices", name);
  mkdirSync(dirname(link), { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(folder, link);
  onTestFinished(() => rmSync(link));
}

test("the project that init writes runs, with its plugin and its PNG, and gets a scheduled task", async () => {
  const lab = new WineLab();
  expect((await lab.mafw("init", ".")).code).toBe(0);
  expect(await lab.mafw("sync", "lab.toml")).toMatchObject({ code: 0 });
  expect(lab.query("select count(*) from peak_power where watts > 0")).toEqual([[8]]);
  const png = readFileSync(lab.path("plots/resistance.png"));
  expect([png.toString("latin1", 1, 4), png.length > 10_000]).toEqual(["PNG", true]);

  // A processor that declares nothing makes mafw run in a child process.
  lab.edit("lab.toml", '"PeakPower", ', '"PeakPower", "Plain", ');
  const plain = 'export class Plain extends Processor { process() { console.log("It ran."); } }';
  lab.write("processors.ts", `${lab.read("processors.ts")}${plain}`);
  const again = await lab.mafw("sync", "lab.toml", "--json");
  expect(again).toMatchObject({ code: 0, stderr: expect.stringContaining("It ran.") });
  expect(JSON.parse(again.stdout).processors.Importer.processed).toBe(0);

  const { stdout } = await lab.mafw("service", "lab.toml", "-o", "my task.xml");
  expect(stdout).toMatch(/schtasks \/create \/tn mafw-\S+ \/xml "my task.xml" \/ru /);
  const steering = `${lab.windowsFolder.replace("ä", "&#228;")}\\lab.toml`;
  expect(lab.read("my task.xml")).toContain(`"C:\\Program Files\\mafw\\dist\\cli\\main.cjs" watch "${steering}"`);
});

test("programs and batch files get their arguments as text, make outputs with allowed names, and time out", async () => {
  // No percent sign: Wine's cmd.exe expands a line twice, which that of Windows does not.
  const words = ["a & echo no", "(b) | c > d", 'say "hi"', "^!OS!", "", "my folder\\", "Ω=1,2"];
  const lab = new WineLab({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Command#batch", "Command#name", "Command#device", "Command#slow"]
Importer = { input_folder = "raw", settle = 0 }
TableReader = { for_each = "input_file", table = "label" }
["Command#batch"]
run = ${JSON.stringify(["my tool", ...words])}
table = "argument"
["Command#name"]
for_each = "label"
run = ["node", "write.cjs", "{output}"]
output = 'out\\{name}.txt'
["Command#device"]
run = ["node", "write.cjs", "{output}"]
output = "out/nul.txt"
["Command#slow"]
run = ["node", "-e", "setInterval(Date.now, 1000)"]
timeout = 2
`,
    "raw/labels.csv": "name,n\r\nat 12:30?,1\r\naux,2\r\n",
    "my tool.bat": "@node rows.cjs %*\r\n",
    "rows.cjs": 'for (const word of process.argv.slice(2)) console.log(JSON.stringify({ word }) + "\\r");',
    "write.cjs": 'require("fs").writeFileSync(process.argv[2], "made");',
  });
  const { problems } = JSON.parse((await lab.mafw("sync", "lab.toml", "--json")).stdout);
  expect(problems).toMatchObject([
    { processor: "Command#device", message: expect.stringContaining('does not allow the name "nul.txt"') },
    { processor: "Command#slow", message: expect.stringContaining("timeout of 2 s") },
  ]);
  expect(lab.query("select word from argument order by id").flat()).toEqual(words);
  expect(lab.list("out")).toEqual(["_aux.txt", "at 12_30_.txt"]);
});

test("sources may be a drive's root, a UNC path or a long path, and outputs among them are no inputs", async () => {
  const long = `${"long folder name/".repeat(18)}deep.csv`;
  const drive = new Folder({ "a.csv": "v\n1\n", [long]: "v\n2\n", "System Volume Information/x.csv": "v\n3\n" });
  const share = new Folder({ "raw/b.csv": "v\n4\n" });
  mount("r:", drive);
  mount("unc/localhost/lab", share);
  const lab = new WineLab({
    "lab.toml": `processors_to_run = ["Importer", "Importer#share", "Command"]
Watch = { settle = 0 }
Importer = { input_folder = 'R:\\' }
"Importer#share" = { input_folder = '\\\\localhost\\lab\\raw', table = "shared_file" }
[Command]
for_each = "input_file"
run = ["node", "copy.cjs", "{file}", "{output}"]
output = "{file}.copy"
`,
    "copy.cjs": 'require("fs").copyFileSync(process.argv[2], process.argv[3]);',
  });
  for (let time = 0; time < 2; time++) {
    expect(await lab.mafw("sync", "lab.toml")).toMatchObject({ code: 0 });
    expect(lab.query("select filename from input_file order by 1")).toEqual([["a.csv"], [long]]);
  }
  expect(lab.query("select filename from shared_file")).toEqual([["b.csv"]]);
  expect([drive.read("a.csv.copy"), drive.read(`${long}.copy`)]).toEqual(["v\n1\n", "v\n2\n"]);
});
