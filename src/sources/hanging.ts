import { Worker } from "node:worker_threads";
import { mountOf, readMounts, realFolder } from "./mounts.js";
import type { SourceSettings } from "./settings.js";

/** Long enough for a disk to spin up. */
export const offlineAfterOf = ({ offlineAfter = 20 }: SourceSettings): number => offlineAfter;

/** By folder, the threads that nobody needs any more and that are still inside a call to it. */
export const stuckThreads = new Map<string, Worker>();

/** For commands that look at a few files themselves: whether a call on a source's folder would not return. */
export async function hangs(settings: SourceSettings): Promise<boolean> {
  const { folder } = settings;
  if (!mountOf(readMounts(), realFolder(folder))?.remote) return false;
  const code = 'require("node:fs").opendirSync(require("node:worker_threads").workerData).closeSync()';
  // An error is an answer too.
  const thread = new Worker(code, { eval: true, workerData: folder }).on("error", () => {});
  stuckThreads.set(folder, thread);
  return new Promise((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    const giveUp = (): void => {
      thread.unref();
      resolve(true);
    };
    thread.once("online", () => (timer = setTimeout(giveUp, offlineAfterOf(settings) * 1000)));
    thread.once("exit", () => {
      clearTimeout(timer);
      stuckThreads.delete(folder);
      resolve(false);
    });
  });
}
