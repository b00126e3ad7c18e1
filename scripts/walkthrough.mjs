// Follows a page of the manual as its reader would, with the built command. The tests and the pictures both use it.
//
// - A block that starts with `# NAME` is saved as that file, and one with `# Add to the end of NAME` is appended.
// - A `diff` block is applied to lab.toml.
// - The lines of an `sh` block are run, and `watch` is left running. A `text` block after it is what they must print.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const blockOrPicture = /^```(\w+)\n([\s\S]*?)^```$|^!\[[^\]]*\]\(([^)]+)\)$/gm;

/** The blocks and pictures of a page, in order. Commands have the output that the page shows as `shown`. */
function partsOf(page) {
  const whole = readFileSync(join(root, page), "utf8").replaceAll("\r\n", "\n");
  const parts = [];
  for (const { 1: language, 2: text, 3: picture, index } of whole.matchAll(blockOrPicture)) {
    if (language === "text" && parts.at(-1)?.language === "sh") parts.at(-1).shown = text;
    else parts.push({ language, text, picture, place: `${page}:${whole.slice(0, index).split("\n").length}` });
  }
  return parts;
}

/** Whether a command printed what a page shows, in which `...` stands for any text. Spacing may differ. */
export function isShown(printed, shown) {
  const plain = (text) => text.replace(/\s+/g, " ").trim();
  const pieces = shown.split("...").map((piece) => plain(piece).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${pieces.join(".*")}$`).test(plain(printed));
}

export class Walkthrough {
  /** The reader's working folder, which `cd` changes. */
  folder;
  /** The running `watch`, with the `address` of its page. */
  watch;
  /** The folder of the project, if `watch` has made one. */
  #project;
  #env;

  constructor(folder, env = {}) {
    this.folder = folder;
    const command = { NODE: process.execPath, MAFW: join(root, "dist/cli/main.cjs") };
    this.#env = { ...process.env, ...env, ...command, MAFW_PROJECTS: join(folder, "mafw-projects") };
  }

  /** The path of one of the project's files. */
  path(name) {
    return join(this.#project ?? this.folder, name);
  }

  /** Throws where the page is wrong. `onPicture` is called at each picture, with all before it done. */
  async follow(page, onPicture = () => {}) {
    for (const part of partsOf(page)) {
      try {
        if (part.picture) await onPicture(part.picture);
        else {
          await (part.language === "sh" ? this.#runAll(part) : this.#edit(part));
          await this.#settled();
        }
      } catch (error) {
        throw new Error(`${part.place}: ${error.message}`, { cause: error });
      }
    }
  }

  async close() {
    this.watch?.child.kill();
    await this.watch?.closed;
  }

  /** Gives the exit code and the output of a command line. */
  async run(line) {
    const run = this.#start(line);
    const [code] = await run.closed;
    return { code, stdout: run.stdout, stderr: run.stderr };
  }

  #start(line) {
    const script = `mafw() { exec "$NODE" "$MAFW" "$@"; }\n${line}`;
    const child = spawn("sh", ["-c", script], { cwd: this.folder, env: this.#env, stdio: ["ignore", "pipe", "pipe"] });
    const run = { child, stdout: "", stderr: "", closed: once(child, "close") };
    for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (run[name] += text));
    return run;
  }

  #edit({ language, text }) {
    const [, append, name] = /^# (Add to the end of )?([\w/-]+\.\w+)\n/.exec(text) ?? [];
    const path = this.path(name ?? "lab.toml");
    if (language === "diff") {
      const side = (other) => text.replace(new RegExp(`^[${other}].*\n`, "gm"), "").replace(/^./gm, "");
      const around = readFileSync(path, "utf8").split(side("+"));
      if (around.length !== 2) throw new Error(`lab.toml has these lines ${around.length - 1} times:\n${side("+")}`);
      writeFileSync(path, around.join(side("-")));
    } else if (append) appendFileSync(path, `\n${text}`);
    else if (name) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    }
  }

  async #runAll({ text, shown }) {
    let printed = "";
    for (const line of text.trim().split("\n")) {
      // Installing is the matter of the package's own test.
      if (line.startsWith("npm ")) continue;
      if (line.startsWith("cd ")) this.folder = join(this.folder, line.slice(3));
      else if (line.startsWith("mafw watch ")) printed += await this.#startWatch(line);
      else {
        const { code, stdout, stderr } = await this.run(line);
        const expected = shown?.includes("violated:") ? 1 : 0;
        if (code !== expected) throw new Error(`${line} exited with ${code}:\n${stdout}${stderr}`);
        printed += stdout;
      }
    }
    if (shown && !isShown(printed, shown)) throw new Error(`The page shows\n${shown}but this is printed:\n${printed}`);
  }

  async #startWatch(line) {
    await this.close();
    // On any free port, since the usual one may be taken.
    const watch = this.#start(`${line.replace(/ --ui$/, "")} --ui 0`);
    this.watch = watch;
    await this.#until(() => watch.stderr.includes("Watching for changes"), "has not started");
    watch.address = /http:\/\/127\.0\.0\.1:\d+\//.exec(watch.stdout + watch.stderr)?.[0];
    this.#project = /Wrote a project to (.+?)\. /.exec(watch.stdout)?.[1] ?? this.#project;
    return watch.stdout;
  }

  /** Waits as a reader does, until the running `watch` has taken in a change by itself. */
  async #settled() {
    if (!this.watch) return;
    await this.#until(async () => {
      const { stdout, stderr } = await this.run(`mafw status '${this.path("lab.toml")}' --json`);
      if (!stdout) throw new Error(stderr);
      return Object.values(JSON.parse(stdout).processors).every(({ waiting }) => waiting === 0);
    }, "has not caught up");
  }

  async #until(holds, otherwise) {
    const deadline = Date.now() + 120_000;
    while (!(await holds())) {
      if (this.watch.child.exitCode !== null || Date.now() > deadline)
        throw new Error(`watch ${otherwise}:\n${this.watch.stdout}${this.watch.stderr}`);
      await sleep(200);
    }
  }
}
