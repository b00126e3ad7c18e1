import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Processor, param, pathParam, z } from "mafw";

/** Stands in for the instrument. It declares nothing, so its files are raw data, which mafw never prunes. */
export class GenerateDataFiles extends Processor.with({
  description: "Simulates one detector, with a file for each hour of exposure.",
  parameters: {
    n_files: param(z.int().min(0).default(25), "How many exposures, from 0 hours up."),
    output_path: pathParam(".", "The folder for the files."),
    slope: param(1, "The signal gained in an hour."),
    intercept: param(5, "The signal without exposure."),
    detector: param(z.int().default(1), "A detector_id of the detector table."),
  },
}) {
  declare item: number;

  override start(): void {
    mkdirSync(this.params.output_path, { recursive: true });
  }

  override getItems(): number[] {
    return [...Array(this.params.n_files).keys()];
  }

  override process(): void {
    const { n_files, output_path, slope, intercept, detector } = this.params;
    const hours = String(this.item).padStart(String(n_files).length, "0");
    writeFileSync(join(output_path, `rawfile_exp${hours}_det${detector}.dat`), String(this.item * slope + intercept));
  }

  override formatProgressMessage(): string {
    return `Detector ${this.params.detector}, ${this.item} h`;
  }
}
