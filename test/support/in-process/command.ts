import { AsyncLocalStorage } from "node:async_hooks";
import { Console } from "node:console";
import { Writable } from "node:stream";
import pino from "pino";
import { vi } from "vitest";
import * as guard from "../../../src/cli/guard-process.js";
import { runCommandLine } from "../../../src/cli/run.js";
import * as signals from "../../../src/cli/signals.js";
import { loadProjectPlan } from "../../../src/service/config/plans.js";
import * as pools from "../../../src/service/isolation/pools.js";
import * as source from "../../../src/sources/source.js";
import { systemClock } from "../../../src/util/clock.js";
import * as snapshots from "../../../src/util/config-snapshot.js";
import { BaseRun } from "../base-run.js";
import { InThreadExecutor } from "./executor.js";
import { replaceLibraryProcess } from "./library.js";
import { InThreadSources } from "./sources.js";

/** The command that the running code belongs to. */
const current = new AsyncLocalStorage<InProcessRun>();
const running = new Set<InProcessRun>();
let restoreProcess = () => {};

/**
 * A command line that runs in this process, from the source, with this thread in the place of all others. Commands
 * that overlap share one working folder and environment.
 */
export class InProcessRun extends BaseRun {
  readonly exited: Promise<number | string>;
  readonly stopping = new AbortController();
  snapshot: snapshots.ConfigSnapshot = new Map();

  constructor(args: string[], folder: string, env: Record<string, string>) {
    super();
    if (running.size === 0) restoreProcess = takeOverProcess(folder);
    else if (process.cwd() !== folder) throw new Error(`A command is still running in ${process.cwd()}.`);
    running.add(this);
    Object.assign(process.env, env);
    this.exited = current.run(this, runCommandLine, args).finally(() => {
      running.delete(this);
      if (running.size === 0) restoreProcess();
    });
  }

  /** As SIGTERM does. */
  stop() {
    this.stopping.abort("SIGTERM");
    return this.exited;
  }
}

/** Returns the way to undo it. */
function takeOverProcess(folder: string) {
  const before = { folder: process.cwd(), env: { ...process.env }, console, onHangUp: process.listeners("SIGHUP") };
  const spies = [...captureOutput(), ...replaceThreads(), ...replaceSignals(), ...separateSnapshots()];
  globalThis.console = new Console(process.stdout, process.stderr);
  process.chdir(folder);
  return () => {
    for (const spy of spies) spy.mockRestore();
    process.chdir(before.folder);
    for (const name of Object.keys(process.env)) if (!(name in before.env)) delete process.env[name];
    Object.assign(process.env, before.env);
    for (const added of process.listeners("SIGHUP")) if (!before.onHangUp.includes(added)) process.off("SIGHUP", added);
    process.exitCode = undefined;
    globalThis.console = before.console;
    snapshots.useSnapshot(new Map());
    current.disable();
  };
}

function captureOutput() {
  const capture = (name: "stdout" | "stderr") => {
    const write = process[name].write.bind(process[name]);
    return vi.spyOn(process[name], "write").mockImplementation((text, ...rest) => {
      const run = current.getStore();
      if (!run) return write(text, ...rest);
      run[name] += text;
      rest.find((argument) => typeof argument === "function")?.();
      return true;
    });
  };
  // The log is written to the descriptor, past process.stderr.
  const toStderr = () => new Writable({ write: (line, _, done) => process.stderr.write(line, done) });
  return [capture("stdout"), capture("stderr"), vi.spyOn(pino, "destination").mockImplementation(toStderr)];
}

function replaceThreads() {
  const sources = new InThreadSources(systemClock, { realEvents: true });
  return [
    vi.spyOn(source, "openThreadSource").mockImplementation(sources.open),
    vi.spyOn(pools, "threadPool").mockImplementation(inThreadPool),
    vi.spyOn(pools, "processPool").mockImplementation(inThreadPool),
    replaceLibraryProcess(),
  ];
}

/** Like a thread, it loads the plan for itself. */
function inThreadPool({ request, database, stagingFolder }, log) {
  let executor: Promise<InThreadExecutor> | undefined;
  return {
    async run(task, jobs) {
      executor ??= loadProjectPlan(request).then(
        (plan) => new InThreadExecutor({ plan, database, stagingFolder, log }),
      );
      return (await executor).run(task, jobs);
    },
    close: async () => (await executor)?.close() ?? [],
    closeIdle: async () => [],
    warmUp() {},
  };
}

/** The process is not the command's to fork or to end. */
function replaceSignals() {
  function shutdown() {
    return { signal: current.getStore()?.stopping.signal, finish() {} };
  }
  return [
    vi.spyOn(signals, "Shutdown").mockImplementation(shutdown),
    vi.spyOn(guard, "needsGuard").mockReturnValue(false),
  ];
}

/** A `status` beside a `watch` must read the files on disk, not those that the `watch` was loaded with. */
function separateSnapshots() {
  const { fromSnapshot, useSnapshot } = snapshots;
  return [
    vi.spyOn(snapshots, "useSnapshot").mockImplementation((snapshot) => {
      (current.getStore() as InProcessRun).snapshot = snapshot;
    }),
    vi.spyOn(snapshots, "fromSnapshot").mockImplementation((...args) => {
      useSnapshot(current.getStore()?.snapshot ?? new Map());
      return fromSnapshot(...args);
    }),
  ];
}
