import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { isWindows } from "../../util/platform/system.js";

/** Remembers the last line, a process group or nothing, and kills that group when its input ends. */
const script = 'while read -r line; do group=$line; done; [ -z "$group" ] || kill -s KILL -- "-$group"';

/** Ends a process group if mafw dies without the chance to, as by SIGKILL: only then does this pipe close early. */
export class Guard {
  #pipe: Socket | undefined;

  /** Guards one group at a time. Call the result once that group has ended. */
  watch(pid: number): () => void {
    // There Node's children end with it.
    if (isWindows) return () => {};
    if (!this.#pipe?.writable) {
      const guard = spawn("/bin/sh", ["-c", script, "mafw-guard"], {
        cwd: "/",
        detached: true,
        stdio: ["pipe", "ignore", "ignore"],
      });
      // Programs still run where there is no shell, only unguarded.
      guard.on("error", () => {}).unref();
      this.#pipe = (guard.stdin as Socket | undefined)?.on("error", () => {}).unref();
    }
    const pipe = this.#pipe;
    pipe?.write(`${pid}\n`);
    return () => pipe?.write("\n");
  }

  close(): void {
    this.#pipe?.end();
  }
}
