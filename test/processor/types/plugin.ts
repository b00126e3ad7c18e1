// Each expected error is a mistake that a plugin's author must hear of from the type checker.
import { z } from "zod";
import { field } from "../../../src/db/models/fields.js";
import { defineModel } from "../../../src/db/models/model.js";
import { param } from "../../../src/processor/parameters.js";
import { Processor, type ProcessorClass } from "../../../src/processor/processor.js";

const Run = defineModel("Run", { kelvin: field.real() });
const Fit = defineModel("Fit", { run_id: field.references(Run), slope: field.real() });

export class Fitter extends Processor.with({
  forEach: Run,
  usesColumns: ["kelvin"],
  writes: [Fit],
  parameters: { gain: param(2), channels: param([1]), unit: param(z.enum(["V", "A"]).default("V")) },
}) {
  override async process(): Promise<void> {
    this.emit(Fit, { slope: this.item.kelvin * this.params.gain });
    this.setParam("gain", 3);
    (await this.rows(Run)).map((run) => run.kelvin.toFixed());
    // @ts-expect-error a misspelt parameter
    this.params.gian;
    // @ts-expect-error the type follows from the default
    this.params.gain.toUpperCase();
    // @ts-expect-error a misspelt parameter
    this.setParam("gian", 3);
    // @ts-expect-error a value of the wrong type
    this.setParam("unit", "W");
    // @ts-expect-error a misspelt column of the item
    this.item.kelvn;
    // @ts-expect-error a misspelt column of a result
    this.emit(Fit, { slope: 1, run: 1 });
    // @ts-expect-error a missing column
    this.emit(Fit, {});
    // @ts-expect-error a column of the wrong type
    this.emit(Fit, { slope: "1" });
    // @ts-expect-error a misspelt column of a row that was read
    (await this.rows(Run)).map((run) => run.kelvn);
    // @ts-expect-error a status that does not exist
    this.loopingStatus = "Skip";
  }
}

export class Louder extends Fitter.with({ defaults: { gain: 9, channels: [2, 3] }, parameters: { clip: param(1) } }) {
  override async process(): Promise<void> {
    this.emit(Fit, { slope: Math.min(this.params.clip, this.item.kelvin * this.params.gain) });
  }
}

export const anyProcessors: ProcessorClass[] = [Fitter, Louder];
new Louder({ params: { gain: 1, clip: 2 } });
// @ts-expect-error a misspelt parameter
new Louder({ params: { gian: 1 } });
// @ts-expect-error a value of the wrong type
new Fitter({ params: { gain: "1" } });
// @ts-expect-error a misspelt default
Fitter.with({ defaults: { gain: 1, gian: 1 } });
// @ts-expect-error a default of the wrong type
Fitter.with({ defaults: { unit: "W" } });
// @ts-expect-error a misspelt column
Processor.with({ forEach: Run, usesColumns: ["kelvn"] });
// @ts-expect-error a misspelt setting
Processor.with({ forEach: Run, write: [Fit] });
