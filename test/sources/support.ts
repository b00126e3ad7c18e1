import { type ChildProcess, execFileSync, spawn, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { enterNamespace } from "../service/namespace.js";
import { Lab, type Run } from "../support/lab.js";

/** A steering file that only imports. Periodic scans are too rare to help a test along. */
export const importing = (keys = "", watch = "settle = 0") => `processors_to_run = ["Importer"]
[Importer]
input_folder = "raw"
${keys}
[Watch]
rescan = 3600
${watch}
`;

export const reading = (keys = "", watch = "settle = 0") =>
  `${importing(keys, watch).replace('"Importer"', '"Importer", "TableReader"')}[TableReader]
for_each = "input_file"
table = "reading"
`;

export const copying = (folder: string, output: string) =>
  `${importing().replace('"Importer"', '"Importer", "Command"').replace('"raw"', `"${folder}"`)}[Command]
for_each = "input_file"
run = ["cp", "{file}", "{output}"]
output = "${output}/{stem}_copy.csv"
`;

export const csv = (...values: (number | string)[]) => `t,v\n${values.map((v, at) => `${at},${v}\n`).join("")}`;

export const many = (folder: string, count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`${folder}/f${at}.csv`, `${csv(at)}# ${folder}\n`]));

const column = async (lab: Lab, sql: string) => (await lab.query(sql)).map(([value]) => value);
export const names = (lab: Lab) => column(lab, "select filename from input_file order by filename");
export const values = (lab: Lab) =>
  column(lab, "select v from reading r join input_file f on f.id = r.input_file_id order by filename, row_index");
export const ids = (lab: Lab) => lab.query("select filename, id from input_file order by filename");
export const count = async (lab: Lab) => (await column(lab, "select count(*) from input_file"))[0] as number;

/** Waits for what a running `watch` does. A table may not have its columns yet. */
export const eventually = <T>(look: (lab: Lab) => Promise<T>, lab: Lab) =>
  expect.poll(() => look(lab).catch((error) => String(error)));

export const problemsOf = ({ problems }: { problems: { item: string; state: string }[] }) =>
  problems.map(({ item, state }) => `${state} ${item}`).sort();

export const sh = (lab: Lab, script: string) => execFileSync("sh", ["-ec", script], { cwd: lab.folder });

const works = (...command: [string, ...string[]]) => spawnSync(command[0], command.slice(1)).status === 0;
function worksOnEmptyFolder(script: string) {
  const folder = mkdtempSync(join(tmpdir(), "mafw-mount-"));
  const worked = works("unshare", "-Urm", "sh", "-ec", script, "sh", folder);
  rmdirSync(folder);
  return worked;
}
export const canMount = worksOnEmptyFolder('nsenter --version; mount -t tmpfs none "$1"');
export const canFuse = canMount && worksOnEmptyFolder('bindfs --no-allow-other . "$1"; umount "$1"');

/** Root reads any folder, except from a user namespace that does not know it. */
export const unprivileged = process.getuid?.() === 0 ? ["unshare", "-U"] : [];
export const canBeRefused = process.platform !== "win32" && works(...([...unprivileged, "true"] as [string]));

/** Stops a process, and waits until each of its threads has. */
async function suspend(child: ChildProcess) {
  child.kill("SIGSTOP");
  const states = () => execFileSync("ps", ["-L", "-o", "state=", "-p", String(child.pid)], { encoding: "utf8" });
  await expect.poll(states).toMatch(/^(T\n)+$/);
}

/** Gives a lab's commands mounts and limits of their own, which end with the test. */
export async function isolate(lab: Lab) {
  const shell = await enterNamespace(lab);
  const inside = (script: string) => shell(`set -e; ${script}`);
  const [program, ...enter] = lab.wrapper as [string, ...string[]];

  /** Shows one folder at another through FUSE, like a network share. */
  const share = async (backing: string, view: string) => {
    mkdirSync(lab.path(view), { recursive: true });
    const server = spawn(program, [...enter, "bindfs", "-f", "--no-allow-other", backing, view], { stdio: "ignore" });
    onTestFinished(() => void server.kill("SIGKILL"));
    await expect.poll(() => inside("cat /proc/self/mountinfo")).toContain(` ${lab.path(view)} `);
    return {
      /** Never in the middle of a request: the kernel lets no process end that waits for one which a server has taken. */
      async hang({ child }: Run) {
        await suspend(child);
        await suspend(server);
        child.kill("SIGCONT");
      },
      resume: () => void server.kill("SIGCONT"),
    };
  };
  return { inside, share };
}

export { Lab };
