import { closeSync, openSync } from "node:fs";
import type { Dataset, File, Group } from "h5wasm/node";
import { loadH5wasm } from "../../formats/h5wasm.js";
import { messageOf, UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { columnOf } from "../column.js";
import { Frame } from "../frame.js";
import { columnsOfDataset, type StoredColumn } from "./datasets.js";
import { columnsOfPandas } from "./pandas.js";

/** The wanted columns of a table in an HDF5 file. Without a key, the file must hold a single table. */
export async function readHdf5(
  path: string,
  key: string | undefined,
  isWanted: (name: string) => boolean,
): Promise<Frame> {
  const h5wasm = await loadH5wasm();
  let file: File | undefined;
  try {
    // The system says more plainly than HDF5 why a file cannot be opened.
    closeSync(openSync(path, "r"));
    file = new h5wasm.File(path, "r");
    const stored = columnsAt(file, key);
    const wanted = stored.filter(({ name }) => isWanted(name));
    const [first = stored[0] as StoredColumn] = wanted;
    const odd = wanted.find(({ length }) => length !== first.length);
    if (odd) throw new Error(`"${first.name}" has ${first.length} values, but "${odd.name}" has ${odd.length}.`);
    const columns = wanted.map(({ cells, name, label, unit }) => columnOf({ name, label, unit }, cells()));
    return new Frame(
      columns,
      first.length,
      stored.map(({ name }) => name),
    );
  } catch (error) {
    throw new UserError(
      { at: { file: path }, message: `Cannot be read as HDF5 data: ${causeOf(error)}` },
      { cause: error },
    );
  } finally {
    file?.close();
  }
}

/** HDF5 reports a stack of errors, of which the last is the cause. */
function causeOf(error: unknown): string {
  const message = messageOf(error);
  if (/H5PL|required filter/.test(message))
    return "It is compressed in a way other than gzip. Save it with gzip, or zlib in pandas.";
  return [...message.matchAll(/#\d+: .* in \w+\(\): (.*)/g)].at(-1)?.[1] ?? message;
}

function columnsAt(file: File, key: string | undefined): StoredColumn[] {
  const top = file.keys();
  const paths = file.paths().filter((path) => !/\/(_i_table|meta)(\/|$)/.test(path));
  const wanted = (key ?? (top.length === 1 ? (top[0] as string) : "")).replace(/^\/+|\/+$/g, "");
  if (wanted && !paths.includes(wanted) && !top.includes(wanted.split("/")[0] as string))
    throw unknownKey(wanted, paths);
  const node = wanted ? file.get(wanted) : file;
  if (!node) throw unknownKey(wanted, paths);
  const columns = isDataset(node) ? columnsOfDataset(node) : columnsOfGroup(node as Group);
  if (columns.length > 0) return columns;
  throw new Error(
    `"${wanted || "/"}" holds no table. Set \`key\` to a list, a matrix, records or a group of lists, among ${top.slice(0, 20).join(", ")}.`,
  );
}

const isDataset = (node: object | null): node is Dataset => node !== null && "type" in node && node.type === "Dataset";

function unknownKey(key: string, paths: readonly string[]): Error {
  return new Error(`It has no "${key}". ${didYouMean(key, paths) ?? `It has ${paths.slice(0, 20).join(", ")}.`}`);
}

function columnsOfGroup(group: Group): StoredColumn[] {
  const lists = (): StoredColumn[] =>
    group.keys().flatMap((name) => {
      const node = group.get(name);
      const isList = isDataset(node) && node.shape?.length === 1 && !node.metadata.compound_type;
      return isList ? columnsOfDataset(node) : [];
    });
  return columnsOfPandas(group) ?? lists();
}
