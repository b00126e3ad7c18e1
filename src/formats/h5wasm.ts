import type library from "h5wasm/node";

/** The HDF5 library, ready for use. It is an ES module, which the bundle can load only this way. */
export async function loadH5wasm(): Promise<typeof library> {
  const { default: h5wasm } = await import("h5wasm/node");
  // Otherwise the library prints its errors and carries on.
  (await h5wasm.ready).activate_throwing_error_handler();
  return h5wasm;
}
