import { evenlySpaced } from "../axes.js";
import { Cursor } from "../cursor.js";
import type { Cell } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { type Attributes, parseXml } from "../xml-stream.js";
import { addBounded, cellOf, refuse, requiredNumber } from "./lines.js";

/** An axis or a measured quantity of a scan, with the text of each element that gives its values. */
interface Quantity extends Heading {
  readonly isAxis: boolean;
  readonly given: Record<string, string>;
}

interface Scan {
  readonly settings: PreambleEntry[];
  readonly quantities: Quantity[];
}

const signals = ["intensities", "counts"];

/** Malvern Panalytical's diffractometers write XML with a `scan` for each sweep of their axes. */
export function open(file: DataFile): Tables {
  const shared: PreambleEntry[] = [];
  const outlines: { settings: PreambleEntry[]; columns: (Heading & { common: string | undefined })[] }[] = [];
  for (const { settings, quantities } of scansOf(file, shared)) {
    const columns = quantities.map(({ header, unit, given }) => ({ header, unit, common: given.commonPosition }));
    addBounded(outlines, { settings, columns }, 1);
  }
  // An axis that stands still within each scan of a map still moves from one to the next.
  const firstValues = new Map(outlines[0]?.columns.map(({ header, common }) => [header, common]));
  const moved = outlines.flatMap(({ columns }) =>
    columns.filter(({ header, common }) => common === undefined || common !== firstValues.get(header)),
  );
  const moving = new Set(moved.map(({ header }) => header));
  const scans = new Cursor(() => scansOf(file, []));
  const tables = outlines.map(({ settings, columns }, at): RowTable => {
    const still = columns.filter(({ header }) => !moving.has(header));
    const isRaw = ["counts", "beamAttenuationFactors"].every((name) => columns.some(({ header }) => header === name));
    return {
      name: `Scan ${at + 1}`,
      columns: columns.filter(({ header }) => moving.has(header)),
      get preamble() {
        return [...shared, ...settings, ...still.map(({ header, common }) => ({ key: header, value: common ?? null }))];
      },
      notes: isRaw ? ["The counts are as measured: multiply them by beamattenuationfactors to correct them."] : [],
      *rows() {
        for (const { quantities } of scans.between(at, at + 1))
          yield* rowsOf(quantities.filter(({ header }) => moving.has(header)));
      },
    };
  });
  return { list: () => tables };
}

/** The scans that hold data. What the file says outside them is added to `shared`. */
function* scansOf(file: DataFile, shared: PreambleEntry[]): Generator<Scan> {
  const finished: Scan[] = [];
  const path: { name: string; attributes: Attributes }[] = [];
  let scan: Scan | undefined;
  const parsing = parseXml(file.text, "file", {
    open(name, attributes) {
      path.push({ name, attributes });
      if (name === "scan") scan = { settings: [], quantities: [] };
      if (name !== "positions" || !scan) return;
      addBounded(scan.quantities, { header: attributes.axis ?? "", unit: attributes.unit, isAxis: true, given: {} }, 1);
    },
    close(name, written) {
      const { attributes = {} } = path.pop() ?? {};
      const [parent, text] = [path.at(-1)?.name, written.trim()];
      if (name === "scan" && scan) {
        if (scan.quantities.some(({ header }) => signals.includes(header))) finished.push(inOrder(scan));
        scan = undefined;
      } else if (text === "") return;
      else if (scan && parent === "positions") Object.assign(scan.quantities.at(-1)?.given ?? {}, { [name]: text });
      else if (scan && parent === "dataPoints" && !name.startsWith("common")) {
        addBounded(
          scan.quantities,
          { header: name, unit: attributes.unit, isAxis: false, given: { listPositions: text } },
          1,
        );
      } else addBounded(scan?.settings ?? shared, { key: `${parent}.${attributes.axis ?? name}`, value: text }, 1);
    },
  });
  for (const _ of parsing) yield* finished.splice(0);
}

/** The axes, the signal, and then what was noted beside it. */
function inOrder({ settings, quantities }: Scan): Scan {
  const rank = ({ isAxis, header }: Quantity): number => (isAxis ? 0 : signals.includes(header) ? 1 : 2);
  return { settings, quantities: quantities.toSorted((a, b) => rank(a) - rank(b)) };
}

function* rowsOf(quantities: readonly Quantity[]): Generator<Cell[]> {
  const lists = quantities.map(({ given }) => given.listPositions?.split(/\s+/));
  const count = lists[quantities.findIndex(({ header }) => signals.includes(header))]?.length ?? 0;
  const columns = quantities.map(({ header, given }, at): ((index: number) => Cell) => {
    const list = lists[at];
    if (list && list.length !== count) refuse(`The scan has ${count} points, but ${list.length} values of ${header}.`);
    if (list) return (index) => cellOf(list[index]);
    const position = (end: string): number =>
      requiredNumber(`the ${end} of ${header}`, given[end] ?? given.commonPosition);
    return evenlySpaced(position("startPosition"), position("endPosition"), count);
  });
  for (let index = 0; index < count; index++) yield columns.map((valueAt) => valueAt(index));
}
