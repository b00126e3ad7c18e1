import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../util/errors.js";
import { unwritable } from "../util/replace-file.js";
import { sampleSpectra } from "./sample-spectra.js";

export interface SamplesArguments {
  readonly more?: boolean;
}

/** Writes those of the tutorial's files that the folder lacks. */
export function samplesCommand(folder: string, { more = false }: SamplesArguments): number {
  let present: string[];
  try {
    mkdirSync(folder, { recursive: true });
    present = readdirSync(folder);
  } catch (error) {
    throw unwritable(folder, error);
  }
  // Simulated files among real ones would end up in someone's results.
  const known = Object.keys(sampleSpectra(true));
  const other = present.find((name) => !name.startsWith(".") && !known.includes(name));
  if (other !== undefined) {
    const hint = "Name a new folder, as in `mafw samples spectra`.";
    throw new UserError({ message: `${resolve(folder)} holds other files, such as ${other}.`, hint });
  }

  const missing = Object.entries(sampleSpectra(more)).filter(([name]) => !existsSync(join(folder, name)));
  for (const [name, text] of missing) {
    try {
      writeFileSync(join(folder, name), text, { flag: "wx" });
    } catch (error) {
      throw unwritable(join(folder, name), error);
    }
  }
  const files = `${missing.length} simulated ${missing.length === 1 ? "file" : "files"}`;
  process.stdout.write(
    missing.length > 0 ? `Wrote ${files} to ${folder}.\n` : `${folder} has all the files already.\n`,
  );
  return 0;
}
