// Clusters limit a process's address space with `ulimit -v`. V8 reserves far more of it than it uses: 10 GB for each
// WebAssembly memory, of which every thread has one for checksums. Only flags at Node's start change that.
import { readFileSync } from "node:fs";
import type { ResourceLimits } from "node:worker_threads";

/** In MiB, as all sizes here: what the process reserves without its runners, with room for its heap. */
const baseSize = 3072;
/** A runner thread's code, stack, `malloc` arena and heap, without its WebAssembly memory. */
const threadSize = 512;
const wasmPagesPerMiB = 16;
const noGuardRegions = "--disable-wasm-trap-handler";

function readLimit(): number | undefined {
  try {
    const bytes = /^Max address space +(\d+)/m.exec(readFileSync("/proc/self/limits", "latin1"))?.[1];
    return bytes === undefined ? undefined : Number(bytes) / 2 ** 20;
  } catch {
    return undefined;
  }
}

/** Undefined if there is none, and on other systems than Linux. */
export const addressSpaceLimit: number | undefined = process.platform === "linux" ? readLimit() : undefined;

const wasmSize = (limit: number): number => Math.min(4096, Math.max(256, Math.floor(limit / 256)));

/** Without guard regions, V8 still reserves the most that a memory may grow to. */
const flagsFor = (size: number): string[] => [noGuardRegions, `--wasm-max-mem-pages=${size * wasmPagesPerMiB}`];

/** The flags with which this process has to be started again, if any. Its threads and forks inherit them. */
export function missingNodeFlags(): string[] {
  if (addressSpaceLimit === undefined) return [];
  return flagsFor(wasmSize(addressSpaceLimit)).filter((flag) => !process.execArgv.includes(flag));
}

/** For a process that reads one file at a time, and so can give a library more of its address space. */
export const readerNodeFlags = (): string[] =>
  addressSpaceLimit === undefined ? [] : flagsFor(Math.min(4096, Math.floor(addressSpaceLimit / 8)));

export const threadResourceLimits: ResourceLimits = addressSpaceLimit === undefined ? {} : { codeRangeSizeMb: 64 };

/** How many runner threads fit. V8 aborts the process if one does not. */
export const threadsWithin = (limit: number): number =>
  Math.max(0, Math.floor((limit - baseSize) / (threadSize + wasmSize(limit))));

/** The least limit under which one thread fits, in whole GiB. */
export const leastLimit: number = Math.ceil((baseSize + threadSize + wasmSize(0)) / 1024) * 1024;

export const describeLimit = (limit: number): string =>
  `${Math.floor(limit / 102.4) / 10} GB (ulimit -v ${Math.floor(limit * 1024)})`;
