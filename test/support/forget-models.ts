// Runs before each test file. Models are registered for the whole process, so those of an earlier file's plugins would
// otherwise claim the tables of this one's projects.

/** The source defines these once in a worker. */
const builtIn = ["TriggerStatus", "OrphanFile", "PlotterOutput", "StorageVolume", "InputElement", "File"];

const registry = globalThis[Symbol.for("mafw.models")];
for (const name of registry?.keys() ?? []) if (!builtIn.includes(name)) registry.delete(name);
