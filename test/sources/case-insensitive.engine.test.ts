import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { Processor } from "../../src/index.js";
import { EngineLab } from "../support/engine-lab.js";

const canMount =
  process.getuid?.() === 0 &&
  existsSync("/dev/fuse") &&
  ["mkfs.exfat", "mount.exfat-fuse"].every((program) => !spawnSync(program, ["-V"]).error) &&
  spawnSync("losetup", ["-f"]).status === 0;

class Clean extends Processor.with({ version: 1, forEach: "input_file" }) {
  override process() {
    writeFileSync(this.context.output(`raw/${this.context.file?.name.toLowerCase()}`), "cleaned");
  }
}

/** `raw` is on exFAT, which ignores case as NTFS, APFS and SMB do. */
async function onExfat(steps: string) {
  const steering = `processors_to_run = [${steps}]\n[Importer]\ninput_folder = "raw"\npattern = "*.CSV"\npolling = false\n`;
  const lab = await EngineLab.open({ "lab.toml": steering }, undefined, { processors: { Clean } });
  const run = (program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd: lab.folder, stdio: "pipe" }).toString().trim();
  mkdirSync(lab.path("raw"));
  run("truncate", "-s", "16M", "disk.img");
  run("mkfs.exfat", "disk.img");
  const device = run("losetup", "-f", "--show", "disk.img");
  onTestFinished(async () => {
    await lab.stop();
    spawnSync("umount", ["-l", lab.path("raw")]);
    run("losetup", "-d", device);
  });
  run("mount.exfat-fuse", device, "raw");
  for (const name of ["RUN1", "other"]) writeFileSync(lab.path(`raw/${name}.CSV`), name);
  return lab;
}

test.skipIf(!canMount).for(["sync", "watch"])("under %s, a rename that changes only case is a move", async (mode) => {
  const lab = await onExfat('"Importer"');
  await (mode === "sync" ? lab.sync() : lab.watch());
  const [[id]] = await lab.query("select id from input_file where filename = 'other.CSV'");
  renameSync(lab.path("raw/other.CSV"), lab.path("raw/x"));
  renameSync(lab.path("raw/x"), lab.path("raw/Other.CSV"));
  for (const name of ["other.CSV", "Other.CSV"]) lab.notify(`raw/${name}`);
  await (mode === "sync" ? lab.sync() : lab.settled());
  expect(await lab.query("select id, filename from input_file where filename <> 'RUN1.CSV'")).toEqual([
    [id, "Other.CSV"],
  ]);
});

test.skipIf(!canMount)("an output does not replace raw data whose name differs only in case", async () => {
  const lab = await onExfat('"Importer", "Clean"');
  expect((await lab.sync()).problems.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringContaining("never overwrites")),
  );
  expect(lab.read("raw/RUN1.CSV")).toBe("RUN1");
});
