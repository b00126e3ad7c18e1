import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, inject, onTestFinished } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { type DatabaseKind, databases, type TestDatabase } from "./databases.js";
import { type Files, Folder } from "./folder.js";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));
export const command = join(projectRoot, "dist/cli/main.cjs");

/** A running `mafw`. */
export class Run {
  stdout = "";
  stderr = "";
  readonly child: ChildProcess;
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;

  constructor(args: string[], cwd: string, env = {}, wrapper: readonly string[] = []) {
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

  /** Waits until the log holds a text, as many times as given. */
  async logged(text: string, times = 1) {
    await expect.poll(() => (this.stderr.split(text).length > times ? text : this.stderr)).toBe(text);
  }

  stop(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** A temporary project with its own database, driven through the built command. It is removed when the test ends. */
export class Lab extends Folder {
  database!: TestDatabase;
  env: Record<string, string> = {};
  /** A command that runs mafw in its turn, such as `nsenter`. */
  wrapper: readonly string[] = [];
  readonly #runs: Run[] = [];
  #lastEvent = 0;

  /** `lab.toml` is the steering file. Files are ready at once in it, unless it has a [Watch] table of its own. */
  static async open(files: Files, kind = databases[0] as DatabaseKind) {
    const lab = new Lab();
    lab.database = await kind.create(lab.folder);
    onTestFinished(() => lab.#close());
    for (const [path, content] of Object.entries(files)) lab.write(path, content);
    return lab;
  }

  override write(name: string, content: string | Uint8Array) {
    const steers = typeof content === "string" && name.endsWith(".toml") && content.includes("processors_to_run");
    const watch = steers && !content.includes("[Watch]") ? "\n[Watch]\nsettle = 0\n" : "";
    const { url } = this.database;
    const connection =
      steers && url && !content.includes("[DBConfiguration]") ? `\n[DBConfiguration]\nURL = "${url}"\n` : "";
    super.write(name, steers ? content + watch + connection : content);
  }

  start(...args: string[]) {
    const run = new Run(args, this.folder, this.env, this.wrapper);
    this.#runs.push(run);
    return run;
  }

  async mafw(...args: string[]) {
    const run = this.start(...args);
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

  async query(sql: string) {
    const db = await openDatabase(this.database.settings, { readOnly: true });
    return db.values(sql).finally(() => db.close());
  }

  /** What was done since the last call, from the engine's history, sorted: "TableReader processed a.csv". */
  async ran() {
    const events = await this.query(
      `select id, step, kind, item from mafw_event where id > ${this.#lastEvent} order by id`,
    );
    this.#lastEvent = (events.at(-1)?.[0] as number) ?? this.#lastEvent;
    const onItems = events.filter(([, , kind]) =>
      ["processed", "removed", "skipped", "failed"].includes(kind as string),
    );
    return onItems.map(([, ...words]) => words.filter(Boolean).join(" ")).sort();
  }

  /** Waits until a running `watch` has nothing left to do. */
  async settled() {
    const waiting = async () =>
      Object.entries((await this.status()).processors).filter(([, step]) => (step as { waiting: number }).waiting > 0);
    await expect.poll(waiting).toEqual([]);
  }

  async #close() {
    await Promise.all(this.#runs.map((run) => run.stop("SIGKILL")));
    await this.database.drop();
  }
}
