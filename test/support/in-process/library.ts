import { vi } from "vitest";
import * as libraryProcess from "../../../src/formats/binary/library-process.js";
import { LibraryServer } from "../../../src/formats/binary/library-server.js";

/** Has HDF5, Parquet and xls files read in this thread. The process that otherwise reads them needs the build. */
export function replaceLibraryProcess() {
  return vi.spyOn(libraryProcess, "takeLibrary").mockImplementation(() => {
    const server = new LibraryServer();
    return {
      ask: async (request) => structuredClone(await server.answer(request)),
      release: () => void server.answer({ kind: "close" }),
    };
  });
}
