import { field } from "../../db/models/fields.js";
import { defineModel } from "../../db/models/model.js";
import type { Row } from "../../db/table.js";
import { Importer } from "../importer.js";

const InputElement = defineModel(
  "InputElement",
  {
    element_id: field.id(),
    filename: field.fileName({ unique: true, checksum: "checksum" }),
    checksum: field.checksum(),
    sample: field.text(),
    exposure: field.real(),
    resolution: field.integer({ default: 25 }),
  },
  { register: false },
);

/** An importer that fills a model of its own. */
export class ImporterExample extends Importer.with({
  description:
    "Example: imports TIFF files into `input_element`, with sample, exposure and resolution from their names.",
  version: 1,
  writes: [InputElement],
  defaults: { pattern: "**/*tif", parser_configuration: "parser_configuration.toml" },
}) {
  override record({ sample_name, exposure, resolution }: Row): void {
    if (sample_name === undefined || exposure === undefined) {
      this.skip('The parser configuration must have the elements "sample_name" and "exposure".');
      return;
    }
    this.emit(InputElement, {
      sample: String(sample_name),
      exposure: Number(exposure),
      resolution: resolution === undefined ? undefined : Number(resolution),
    });
  }
}
