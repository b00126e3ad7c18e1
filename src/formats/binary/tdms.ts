import { UserError } from "../../util/errors.js";
import { linear } from "../axes.js";
import type { Cell } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import type { PreambleEntry } from "../table/table-body.js";
import { computed, flattened, groupedBy, type Series, seriesTable } from "./series.js";
import { type Run, type Slot, TdmsIndex, type TdmsObject } from "./tdms-segments.js";
import { decodeString, stringType, valueType } from "./tdms-types.js";

interface Channel extends TdmsObject {
  readonly group: string;
  readonly name: string;
  readonly length: number;
}

const valuesPerBlock = 2048;
const maxStringBytes = 256 * 2 ** 20;

const namesIn = (path: string): string[] =>
  Array.from(path.matchAll(/\/'((?:[^']|'')*)'/g), ([, name = ""]) => name.replaceAll("''", "'"));

/** Each group of NI's TDMS files is a table of its channels, or several if they are sampled at different times. */
export function open(file: DataFile, options: ReadOptions): Tables {
  const { objects, runs, notes } = new TdmsIndex(file, options.whole_lines ?? false);
  const lengths = new Map<TdmsObject, number>();
  for (const { chunks, layout } of runs) {
    for (const [object, { count }] of layout.slots) lengths.set(object, (lengths.get(object) ?? 0) + chunks * count);
  }
  const channels = [...objects.values()].flatMap((object): Channel[] => {
    const [group, name] = namesIn(object.path);
    const length = lengths.get(object) ?? 0;
    return group !== undefined && name !== undefined && length > 0
      ? [Object.assign(object, { group, name, length })]
      : [];
  });

  function tableOf(name: string, same: readonly [Channel, ...Channel[]]): RowTable {
    const [first] = same;
    const parents = [objects.get(`/'${first.group.replaceAll("'", "''")}'`), objects.get("/")];
    const series = same.map(
      (channel): Series => ({
        columns: [
          { header: channel.name, unit: textOf(channel, "unit_string"), isText: channel.index?.type === stringType },
        ],
        open() {
          const scale = scalingOf(channel, parents);
          const next = flattened(blocksOf(channel, runs, file));
          return (row) => row.push(scale(next() ?? null));
        },
      }),
    );
    const preamble = (): PreambleEntry[] => [
      ...parents.toReversed().flatMap((parent) => entriesOf(parent, "")),
      ...same.flatMap((channel) => entriesOf(channel, `${channel.name}.`)),
    ];
    const rowCount = same.reduce((most, { length }) => Math.max(most, length), 0);
    const lacksAxis = first.changesStep ? [`The time step of "${first.name}" changes, so the table has no time.`] : [];
    return Object.assign(seriesTable(name, rowCount, [...axisOf(first), ...series], preamble), {
      notes: [...notes, ...lacksAxis],
    });
  }

  const tables = groupedBy(channels, ({ group }) => group).flatMap((members) => {
    const timings = groupedBy(members, (channel) => `${timingOf(channel)}`);
    return timings.map((same) =>
      tableOf(timings.length === 1 ? same[0].group : `${same[0].group}/${same[0].name}`, same),
    );
  });
  return { list: () => tables };
}

const textOf = ({ properties }: TdmsObject, name: string): string | undefined =>
  properties.get(name)?.toString() || undefined;

const entriesOf = (object: TdmsObject | undefined, prefix: string): PreambleEntry[] =>
  Array.from(object?.properties ?? [], ([key, value]) => ({ key: prefix + key, value: value?.toString() || null }));

function timingOf({ properties, changesStep }: Channel): [start: number, step: number] | undefined {
  const [start, step] = [Number(properties.get("wf_start_offset") ?? 0), Number(properties.get("wf_increment"))];
  return Number.isFinite(start) && Number.isFinite(step) && step !== 0 && !changesStep ? [start, step] : undefined;
}

function axisOf(channel: Channel): Series[] {
  const timing = timingOf(channel);
  const header = textOf(channel, "wf_xname") ?? "Time";
  const unit = textOf(channel, "wf_xunit_string") ?? (header === "Time" ? "s" : undefined);
  return timing ? [computed({ header, unit }, linear(...timing))] : [];
}

function* blocksOf(channel: Channel, runs: readonly Run[], file: DataFile): Generator<Cell[]> {
  for (const { start, chunks, layout } of runs) {
    const slot = layout.slots.get(channel);
    for (let chunk = 0; slot && chunk < chunks; chunk++) {
      const from = start + chunk * layout.bytes + slot.offset;
      if (slot.type === stringType) yield stringsIn(file, from, slot, layout.little);
      else yield* valuesIn(file, from, slot, layout.little);
    }
  }
}

function* valuesIn(
  file: DataFile,
  from: number,
  { type, count, stride, bit }: Slot,
  little: boolean,
): Generator<Cell[]> {
  const { size, reader } = valueType(type);
  const read = reader(little);
  for (let first = 0; first < count; first += valuesPerBlock) {
    const length = Math.min(valuesPerBlock, count - first);
    const bytes = file.slice(from + first * stride, from + (first + length - 1) * stride + size);
    const values: Cell[] = [];
    for (let at = 0; at < bytes.length; at += stride)
      values.push(bit === undefined ? read(bytes, at) : ((bytes[at] as number) >> bit) & 1);
    yield values;
  }
}

/** Where each string ends, and then all their bytes. */
function stringsIn(file: DataFile, from: number, { count, stride }: Slot, little: boolean): string[] {
  if (stride > maxStringBytes)
    throw new UserError(`A segment holds more than ${maxStringBytes / 2 ** 20} MiB of text, which is the limit.`);
  const bytes = file.slice(from, from + stride);
  let start = count * 4;
  return Array.from({ length: count }, (_, at) => {
    const end = count * 4 + (little ? bytes.readUInt32LE(at * 4) : bytes.readUInt32BE(at * 4));
    if (end < start || end > bytes.length) throw new Error("a string lies outside its segment");
    const text = decodeString(bytes.subarray(start, end));
    start = end;
    return text;
  });
}

/** DAQmx stores what the converter gave, and the chain of scales that turns it into the measured quantity. */
function scalingOf(channel: Channel, parents: readonly (TdmsObject | undefined)[]): (raw: Cell) => Cell {
  const scaleCount = ({ properties }: TdmsObject): number => {
    const numbers = [...properties.keys()].map((key) => Number(/^NI_Scale\[(\d+)\]_Scale_Type$/.exec(key)?.[1] ?? -1));
    return Number(
      properties.get("NI_Number_Of_Scales") ?? numbers.reduce((most, number) => Math.max(most, number + 1), 0),
    );
  };
  const owner = [channel, ...parents].find((object) => object && scaleCount(object) > 0);
  if (!owner || textOf(owner, "NI_Scaling_Status") === "scaled") return (raw) => raw;
  const polynomials: number[][] = [];
  for (let index = scaleCount(owner) - 1; ; ) {
    const type = textOf(owner, `NI_Scale[${index}]_Scale_Type`);
    if (type === undefined) break;
    const setting = (name: string): number => Number(owner.properties.get(`NI_Scale[${index}]_${type}_${name}`));
    const terms = termsOf(type, setting);
    if (!terms?.every(Number.isFinite) || polynomials.unshift(terms) > 100) {
      const message = `The channel "${channel.name}" needs a scale of the type "${type}"; only linear ones and polynomials are applied.`;
      throw new UserError({ message, hint: "A Command can read it with npTDMS." });
    }
    index = setting("Input_Source");
  }
  if (polynomials.length === 0) return (raw) => raw;
  return (raw) => {
    if (raw === null) return null;
    let value = Number(raw);
    for (const terms of polynomials) value = terms.reduceRight((sum, term) => sum * value + term, 0);
    return value;
  };
}

function termsOf(type: string, setting: (name: string) => number): number[] | undefined {
  if (type === "Linear") return [setting("Y_Intercept"), setting("Slope")];
  if (type === "AdvancedAPI") return [0, 1];
  if (type !== "Polynomial") return undefined;
  return Array.from({ length: Math.min(setting("Coefficients_Size") || 4, 100) }, (_, at) =>
    setting(`Coefficients[${at}]`),
  );
}
