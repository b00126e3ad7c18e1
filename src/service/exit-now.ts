import { createRequire } from "node:module";

/**
 * Ends the process from any thread, without waiting for the others. `process.exit` joins them, which never happens to
 * one in an endless SQL query or on a hung mount. WASI's `proc_exit` is the only way in Node to the C library's `exit`.
 * That destroys Node's tracing, and so crashes a thread that then collects garbage, as even an idle one does after
 * some seconds. End all that can be ended first.
 */
export function exitNow(code: number): void {
  // Loading it warns that it is experimental.
  process.emitWarning = () => {};
  const { WASI } = createRequire(import.meta.url)("node:wasi") as typeof import("node:wasi");
  const { Memory } = (globalThis as unknown as { WebAssembly: { Memory: new (size: object) => object } }).WebAssembly;
  const wasi = new WASI({ version: "preview1", returnOnExit: false });
  wasi.initialize({ exports: { memory: new Memory({ initial: 0 }) } });
  wasi.wasiImport.proc_exit(code);
}
