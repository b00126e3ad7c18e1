import type { CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { addBounded, cellOf, Lines, numberOf, refuse, type Span } from "./lines.js";

interface Section extends Span {
  readonly name: string;
  /** Its first lines. */
  readonly text: string[];
}

const maxKeptLines = 200;

const wordsOf = (text: string | undefined): string[] => text?.trim().split(/\s+/) ?? [];

/** The text spectra of ORTEC and the IAEA are sections such as `$DATA:`, which gives its channels and then their counts. */
export function open(file: DataFile): Tables | undefined {
  const lines = new Lines(file);
  const sections: Section[] = [];
  for (const { line, text } of lines.all()) {
    const name = /^\$(\w+):\s*$/.exec(text)?.[1];
    const section = name
      ? addBounded(sections, { name, text: [], first: line + 1, last: line }, line)
      : sections.at(-1);
    if (!section || name) continue;
    section.last = line;
    if (text.trim() !== "" && section.text.length < maxKeptLines) section.text.push(text.trim());
  }
  const textOf = (wanted: string): string[] => sections.find(({ name }) => name === wanted)?.text ?? [];
  const spectra = sections.filter(({ name }) => name === "DATA");
  if (spectra.length === 0) return undefined;

  // $MCA_CAL gives the number of its coefficients first. A detector that was never calibrated has zeros.
  const [termCount, terms] = textOf("MCA_CAL");
  if (numberOf(termCount) > wordsOf(terms).length) refuse(`$MCA_CAL lacks some of its ${termCount} coefficients.`);
  const calibration = [terms, textOf("ENER_FIT")[0]]
    .map(wordsOf)
    .map((words) => ({
      terms: words.map(numberOf).filter(Number.isFinite),
      unit: words.find((word) => /eV$/.test(word)),
    }))
    .find(({ terms }) => terms.slice(1).some((term) => term !== 0));
  const energyOf = (channel: number, terms: readonly number[]): number =>
    Number(terms.reduceRight((sum, term) => sum * channel + term, 0).toPrecision(15));
  const columns: Heading[] = [{ header: "", label: "Counts" }, { header: "Channel" }];
  if (calibration) columns.push({ header: "Energy", unit: calibration.unit ?? "keV" });

  const [live, real] = wordsOf(textOf("MEAS_TIM")[0]);
  const preamble: PreambleEntry[] = sections
    .filter(({ name }) => name !== "DATA")
    .map(({ name, text }) => ({ key: name, value: text.join("\n") || null }));
  if (live && real) preamble.push({ key: "Live time", value: live }, { key: "Real time", value: real });

  function* rowsOf(data: Section): Generator<CellRow> {
    const [first = Number.NaN, last = Number.NaN] = wordsOf(data.text[0]).map(numberOf);
    if (!Number.isInteger(first) || !Number.isInteger(last))
      refuse("$DATA does not start with its first and last channel.", data.first);
    let channel: number | undefined;
    for (const { line, text } of lines.within(data)) {
      if (channel === undefined) channel = first;
      else {
        for (const word of wordsOf(text)) {
          yield {
            line,
            cells: calibration
              ? [cellOf(word), channel, energyOf(channel, calibration.terms)]
              : [cellOf(word), channel],
          };
          channel++;
        }
      }
    }
    // Some programs write the number of channels in place of the last one.
    if (channel === last + 1 || (channel === last && data !== sections.at(-1))) return;
    refuse(`$DATA names channels ${first} to ${last}, but has ${(channel ?? first) - first} counts.`, data.first);
  }

  const nameOf = (at: number): string => (at === 0 ? "DATA" : `DATA ${at + 1}`);
  return { list: () => spectra.map((data, at) => ({ name: nameOf(at), columns, preamble, rows: () => rowsOf(data) })) };
}
