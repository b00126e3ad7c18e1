import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, inject, onTestFinished } from "vitest";
import { BaseLab } from "./base-lab.js";
import { BaseRun } from "./base-run.js";
import { type DatabaseKind, databases } from "./databases.js";
import type { Files } from "./folder.js";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));
export const command = join(projectRoot, "dist/cli/main.cjs");

/** The built command, as a process. */
export class Run extends BaseRun {
  readonly child: ChildProcess;
  readonly exited: Promise<number | string>;

  constructor(args: string[], cwd: string, env = {}, wrapper: readonly string[] = []) {
    super();
    if (!inject("built")) throw new Error("Only a file named *.e2e.test.ts can start the built command.");
    const [program, ...rest] = [...wrapper, process.execPath, command, ...args];
    this.child = spawn(program as string, rest, {
      cwd,
      env: { ...process.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.child.stdout?.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    this.child.stderr?.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    this.exited = once(this.child, "close").then(([code, signal]) => code ?? signal);
  }

  stop(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** A temporary project with its own database, driven through the built command. It is removed when the test ends. */
export class Lab extends BaseLab {
  env: Record<string, string> = {};
  /** A command that runs mafw in its turn, such as `nsenter`. */
  wrapper: readonly string[] = [];
  readonly #runs: BaseRun[] = [];

  /** `lab.toml` is the steering file. */
  static open(files: Files, kind = databases[0] as DatabaseKind) {
    return new Lab().fill(files, kind);
  }

  protected async fill(files: Files, kind: DatabaseKind) {
    this.database = await kind.create(this.folder);
    onTestFinished(() => this.#close());
    for (const [path, content] of Object.entries(files)) this.write(path, content);
    return this;
  }

  start(...args: string[]) {
    return this.track(new Run(args, this.folder, this.env, this.wrapper));
  }

  mafw(...args: string[]) {
    return this.outcomeOf(this.start(...args));
  }

  /** Has a run end with the test. */
  protected track<T extends BaseRun>(run: T) {
    this.#runs.push(run);
    return run;
  }

  protected async outcomeOf(run: BaseRun) {
    const code = await run.exited;
    return { code, stdout: run.stdout, stderr: run.stderr };
  }

  /** Runs a command on `lab.toml` with --json, and gives what it printed, with `code` and `stderr` added. */
  async json(name: string, ...args: string[]) {
    const { code, stdout, stderr } = await this.mafw(name, "lab.toml", ...args, "--json");
    if (stdout === "") throw new Error(`mafw ${name} printed nothing, and exited with ${code}:\n${stderr}`);
    return { ...JSON.parse(stdout), code, stderr };
  }

  sync(...args: string[]) {
    return this.json("sync", ...args);
  }

  status() {
    return this.json("status");
  }

  /** Starts `watch`, and waits until it has caught up. */
  async watch(...args: string[]) {
    const run = this.start("watch", "lab.toml", ...args);
    await run.logged("Watching for changes");
    return run;
  }

  /** Waits until a running `watch` has nothing left to do. */
  async settled() {
    const waiting = async () =>
      Object.entries((await this.status()).processors).filter(([, step]) => (step as { waiting: number }).waiting > 0);
    await expect.poll(waiting, { interval: 150 }).toEqual([]);
  }

  async #close() {
    await Promise.all(this.#runs.map((run) => run.stop("SIGKILL")));
    await this.database.drop();
  }
}
