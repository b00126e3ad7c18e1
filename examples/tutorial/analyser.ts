import { readFileSync } from "node:fs";
import { Processor, UserError } from "mafw";
import { Data, InputFile } from "./models.js";

export class Analyser extends Processor.with({ description: "Reads each value.", forEach: InputFile, writes: [Data] }) {
  override process(): void {
    const text = readFileSync(this.file, "utf8").trim();
    if (text === "" || Number.isNaN(Number(text))) throw new UserError("The file does not hold a number.");
    this.emit(Data, { file_id: this.item.file_pk, value: Number(text) });
  }
}
