import type { SeekableSource } from "../byte-source.js";
import { builtInFormats } from "./built-in-formats.js";
import { OpenFile } from "./data-file.js";
import type { Format, GridTable, Table, Tables } from "./format.js";
import { json, text } from "./general-formats.js";
import type { ReadOptions } from "./options.js";
import { rowTable, unreadableAs } from "./row-table.js";
import { listOfNames } from "./several-tables.js";
import type { Facts, FoundTable } from "./table-body.js";
import { type Waiting, waitFor } from "./waiting.js";

/** The tables of an open file, alike for every format. */
export interface FileTables {
  /** This may read the whole file, which `main` does not. */
  list(): readonly GridTable[];
  main(): GridTable | undefined;
  /** Adds what is known of a text once it has been read. */
  withFileFacts(facts: Facts): Facts;
  close(): void;
}

/** Opens a file in the first format that recognises it. Those of plugins are asked first. */
export function* openTables(
  source: SeekableSource,
  options: ReadOptions,
  pluginFormats: readonly Format[] = [],
): Waiting<FileTables> {
  const file = new OpenFile(source, options);
  const recognises = (format: Format): boolean => guarded(format, file, () => format.recognises(file, options));
  const format = (pluginFormats.find(recognises) ?? builtInFormats.find(recognises)) as Format;
  let tables: Tables;
  try {
    tables = yield* waitFor(format.open(file, options));
  } catch (error) {
    throw failure(format, file, error);
  }

  function found(table: Table, notes: readonly string[] = []): GridTable {
    const find = (): FoundTable =>
      "find" in table ? table.find() : { ...rowTable(table, format.name, file.file), notes };
    // Spreading a table of rows would work out its preamble.
    const outline = "find" in table ? table : { name: table.name, rowCount: table.rowCount };
    return { ...outline, find: () => guarded(format, file, find) };
  }

  let listed: readonly GridTable[] | undefined;
  const list = (): readonly GridTable[] => {
    listed ??= guarded(format, file, () => distinctlyNamed(tables.list().map((table) => found(table))));
    return listed;
  };
  return {
    list,
    main(): GridTable | undefined {
      if (!tables.main) return list().length === 1 ? list()[0] : undefined;
      const main = guarded(format, file, () => tables.main?.());
      if (!main || "find" in main) return main && found(main);
      const others = list().filter(({ name }) => name !== main.name);
      const isOneOfThem = others.length > 0 && others.length < list().length;
      return found(
        main,
        isOneOfThem ? [`"${main.name}" is read, not ${listOfNames(others)}; \`section\` chooses.`] : [],
      );
    },
    withFileFacts(facts): Facts {
      const isText = facts.format === "text" || facts.format.startsWith("json");
      return isText ? { ...facts, gzip: file.gzip, encoding: file.text.encoding } : facts;
    },
    close: () => tables.close?.(),
  };
}

function distinctlyNamed(tables: readonly GridTable[]): GridTable[] {
  const copies = new Map<string, number>();
  return tables.map((table) => {
    const copy = (copies.get(table.name) ?? 0) + 1;
    copies.set(table.name, copy);
    return copy === 1 ? table : { ...table, name: `${table.name} (${copy})` };
  });
}

function guarded<T>(format: Format, file: OpenFile, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw failure(format, file, error);
  }
}

/** The readers of text and JSON word all their refusals, so any other error of theirs is a bug and stays one. */
const failure = (format: Format, { file }: OpenFile, error: unknown): unknown =>
  format === text || format === json ? error : unreadableAs(format.name, file, error);
