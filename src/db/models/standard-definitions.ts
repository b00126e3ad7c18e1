import { field } from "./fields.js";

/** Python MAFw's standard tables, as arguments to `defineModel`. Making any model's table may need the first two. */
export const triggerStatus = [
  "TriggerStatus",
  { trigger_type_id: field.id(), trigger_type: field.text(), status: field.integer({ default: 1 }) },
  {
    standard: true,
    defaultRows: ["DELETE", "INSERT", "UPDATE", "DELETE_FILES"].map((trigger_type, at) => ({
      trigger_type_id: at + 1,
      trigger_type,
      status: 1,
    })),
  },
] as const;

export const orphanFile = [
  "OrphanFile",
  { file_id: field.id(), filenames: field.fileList(), checksum: field.text({ nullable: true }) },
  { standard: true },
] as const;

export const plotterOutput = [
  "PlotterOutput",
  {
    plotter_name: field.text({ primaryKey: true, maxLength: 511 }),
    filename_list: field.fileList({ checksum: "checksum" }),
    checksum: field.checksum(),
  },
  { standard: true, removeFiles: true },
] as const;

export const storageVolume = [
  "StorageVolume",
  { name: field.text({ primaryKey: true, maxLength: 255 }), uuid: field.text() },
  { standard: true },
] as const;
