import { AsyncLocalStorage } from "node:async_hooks";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";

/** What was read from disk while a configuration was loaded, by kind and path. */
export type ConfigSnapshot = ReadonlyMap<string, unknown>;

const slot = "mafw-config-snapshot";
let current = getEnvironmentData(slot) as ConfigSnapshot | undefined;
/** The engine works on while the next configuration loads, and must not see what that reads. */
const loading = new AsyncLocalStorage<{ readonly snapshot: Map<string, unknown>; onFile(path: string): void }>();

/**
 * Reads something that a configuration may consist of. While one is in force, the answer is the one that it was loaded
 * with, here and in every new thread: a broken edit on disk must not reach the configuration that goes on running.
 */
export function fromSnapshot<T>(kind: "text" | "checksum" | "import", path: string, read: () => T): T {
  const key = `${kind} ${path}`;
  const recording = loading.getStore();
  const snapshot = recording?.snapshot ?? current;
  if (snapshot?.has(key)) return snapshot.get(key) as T;
  if (kind !== "import") recording?.onFile(path);
  const value = read();
  recording?.snapshot.set(key, value);
  return value;
}

/** Runs `load` on the files as they are now. `onFile` is called just before each is read, or found missing. */
export async function recordSnapshot<T>(
  load: () => Promise<T>,
  onFile: (path: string) => void,
): Promise<[T, ConfigSnapshot]> {
  const snapshot = new Map<string, unknown>();
  try {
    return [await loading.run({ snapshot, onFile }, load), snapshot];
  } finally {
    // Following promises slows all of them.
    loading.disable();
  }
}

export function useSnapshot(snapshot: ConfigSnapshot): void {
  current = snapshot;
  setEnvironmentData(slot, snapshot);
}
