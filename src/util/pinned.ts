import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";

/** What was read from disk while a configuration was loaded, by kind and path. */
export type Pins = ReadonlyMap<string, unknown>;

const slot = "mafw-pins";
let current = getEnvironmentData(slot) as Pins | undefined;
let recording: { readonly pins: Map<string, unknown>; onFile(path: string): void } | undefined;

/**
 * Reads something that a configuration may consist of. While one is in force, the answer is the one that it was loaded
 * with, here and in every new thread: a broken edit on disk must not reach the configuration that goes on running.
 */
export function pinned<T>(kind: "text" | "checksum" | "import", path: string, read: () => T): T {
  const key = `${kind} ${path}`;
  const pins = recording?.pins ?? current;
  if (pins?.has(key)) return pins.get(key) as T;
  if (kind !== "import") recording?.onFile(path);
  const value = read();
  recording?.pins.set(key, value);
  return value;
}

/** Runs `load` on the files as they are now. `onFile` is called just before each is read, or found missing. */
export async function recordPins<T>(load: () => Promise<T>, onFile: (path: string) => void): Promise<[T, Pins]> {
  const pins = new Map<string, unknown>();
  recording = { pins, onFile };
  try {
    return [await load(), pins];
  } finally {
    recording = undefined;
  }
}

export function usePins(pins: Pins): void {
  current = pins;
  setEnvironmentData(slot, pins);
}
