import { defineModel, field } from "mafw";

/** A standard table: its rows are put back at each start. */
export const Detector = defineModel(
  "Detector",
  { detector_id: field.id(), name: field.text(), description: field.text() },
  {
    standard: true,
    defaultRows: [
      { detector_id: 1, name: "Normal", description: "The reference" },
      { detector_id: 2, name: "HighGain", description: "More signal for each hour" },
      { detector_id: 3, name: "NoDark", description: "Little signal without light" },
    ],
  },
);

export const InputFile = defineModel("InputFile", {
  file_pk: field.id(),
  filename: field.fileName({ unique: true, checksum: "checksum" }),
  checksum: field.checksum(),
  exposure: field.real(),
  detector_id: field.references(Detector),
});

export const Data = defineModel("Data", {
  file_id: field.references(InputFile, { primaryKey: true }),
  value: field.real(),
});
