import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { basename, join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, onTestFinished } from "vitest";
import { type Files, Folder } from "../support/folder.js";
import { driveC, wineEnv } from "./install.js";

/** Opens a file with no sharing, as Excel and many instruments do. The flag is libuv's UV_FS_O_EXLOCK. */
const holder = `const fs = require("fs"), files = process.argv.slice(1);
for (const file of files) fs.openSync(file, 0x10000000);
console.log("held");
setInterval(() => {}, 1000);`;

/** A project on Wine's drive C:, in a folder with a space and an accent, whose commands run in Node for Windows. */
export class WineLab extends Folder {
  readonly #logs = new Folder();
  #runs = 0;

  constructor(files: Files = {}) {
    const parent = join(driveC, "Läb data");
    fs.mkdirSync(parent, { recursive: true });
    super(files, { parent });
  }

  get windowsFolder() {
    return `C:\\Läb data\\${basename(this.folder)}`;
  }

  /** Under Wine, Node cannot write to a pipe of Linux, so its output goes to files. */
  #node(args: string[]) {
    const [out, err] = [`${++this.#runs}.out`, `${this.#runs}.err`];
    const descriptors = [out, err].map((name) => fs.openSync(this.#logs.path(name), "w"));
    const options = { cwd: this.folder, env: wineEnv, stdio: ["ignore" as const, ...descriptors] };
    const child = spawn("wine", [join(driveC, "node/bin/node.exe"), ...args], options);
    for (const descriptor of descriptors) fs.closeSync(descriptor);
    const output = () => ({ stdout: this.#logs.read(out), stderr: this.#logs.read(err) });
    const ended = once(child, "exit").then(([code]) => ({ code, ...output() }));
    /** Wine turns SIGINT into Ctrl-C. */
    const stop = (signal: NodeJS.Signals = "SIGINT") => {
      child.kill(signal);
      return ended;
    };
    onTestFinished(async ({ task }) => {
      const { stderr } = await stop("SIGKILL");
      if (task.result?.state === "fail") console.error(`${args.join(" ")}\n${stderr}`);
    });
    return { output, ended, stop };
  }

  start(...args: string[]) {
    return this.#node(["C:\\Program Files\\mafw\\dist\\cli\\main.cjs", ...args]);
  }

  mafw(...args: string[]) {
    return this.start(...args).ended;
  }

  /** Starts `watch` with its dashboard. */
  async watch() {
    const running = this.start("watch", "lab.toml", "--ui", "0");
    const address = () => /dashboard is at (http:[\d/.:]+)/.exec(running.output().stderr)?.[1];
    await expect.poll(address).toBeDefined();
    return { ...running, get: (path: string) => fetch(new URL(path, address())) };
  }

  /** Has another Windows program hold files open. Returns what ends that. */
  async hold(...names: string[]) {
    const { output, stop } = this.#node(["-e", holder, ...names]);
    await expect.poll(() => output().stdout).toContain("held");
    return () => stop("SIGKILL");
  }

  /** Only while no command runs: SQLite on Linux does not see the locks of Windows. */
  query(sql: string) {
    const db = new Sqlite(this.path("lab.db"));
    try {
      return db.prepare(sql).raw().all();
    } finally {
      db.close();
    }
  }
}
