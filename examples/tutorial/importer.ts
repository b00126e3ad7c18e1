import { Importer, type Row } from "mafw";
import { InputFile } from "./models.js";

export class PlugImporter extends Importer.with({
  description: "Keeps a row for each raw file, with the exposure and the detector from its name.",
  writes: [InputFile],
  defaults: { pattern: "**/*dat" },
}) {
  override record({ exposure, detector }: Row): void {
    this.emit(InputFile, { exposure: Number(exposure), detector_id: Number(detector) });
  }
}
