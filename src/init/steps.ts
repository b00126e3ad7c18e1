// The steps of a first project.

import { counted } from "../formats/table/table-body.js";
import { type Axes, sheetColumn } from "./axes.js";
import { areUnnamed, type Kind, labelExample } from "./findings.js";
import {
  filePlot,
  hasSheets,
  type Keys,
  lastPlotted,
  mainResult,
  mostPlotted,
  overlay,
  plotName,
  resultName,
  resultPlot,
  type Tables,
} from "./plots.js";

export interface Step {
  readonly name: string;
  readonly comments: readonly string[];
  readonly keys: Keys;
  /** Comments on single keys. */
  readonly remarks?: Readonly<Record<string, string>>;
  /** Keys that are written as comments, for the user to fill in. */
  readonly offer?: { readonly comment: string; readonly keys: Keys } | undefined;
}

/** The only kind of a folder gets the names that the manual uses. */
export const tablesOf = ({ name }: Kind, isAlone: boolean): Tables =>
  isAlone
    ? { file: "input_file", reading: "reading", result: "result" }
    : { file: `${name}_file`, reading: `${name}_reading`, result: `${name}_result` };

export const namesFileOf = ({ name }: Kind, isAlone: boolean): string =>
  isAlone ? "names.toml" : `names-${name}.toml`;

export function stepsOf(kind: Kind, isAlone: boolean, inputFolder: string): Step[] {
  const tables = tablesOf(kind, isAlone);
  const { file, reading, result } = tables;
  const nameOf = (processor: string, job?: string): string => {
    const id = [isAlone ? undefined : kind.name, job].filter(Boolean).join("_");
    return id ? `${processor}#${id}` : processor;
  };
  const plots = isAlone ? "plots" : `plots/${kind.name}`;
  const hasValues = kind.values.length > 0;
  const steps: Step[] = [
    {
      name: nameOf("Importer"),
      comments: [
        `A row per file${hasValues ? ", with a column for each value in its name" : ""}.`,
        ...(kind.ignore.length > 0 ? ["`ignore` has the files that are of another kind, or were not readable."] : []),
      ],
      keys: {
        input_folder: inputFolder,
        pattern: kind.pattern.length === 1 ? kind.pattern[0] : kind.pattern,
        ignore: kind.ignore.length > 0 ? kind.ignore : undefined,
        skip_empty: kind.hasEmptyFiles || undefined,
        parser_configuration: hasValues ? namesFileOf(kind, isAlone) : undefined,
        table: file,
      },
    },
    {
      name: nameOf("TableReader"),
      comments: [
        "A row per line of each file. `mafw peek FILE` shows the columns.",
        ...kind.choices.map(({ text, isGuess }) => (isGuess ? `Check this. ${text}` : text)),
      ],
      keys: { for_each: file, table: reading, ...kind.options },
      offer: labelOffer(kind),
    },
    {
      name: nameOf("Query", "result"),
      comments: ["A result per file: the query sees only that file's rows."],
      keys: { for_each: file, ...resultKeys(kind, reading), table: result },
    },
  ];
  const isMany = kind.paths.length > mostPlotted;
  const [own, all, summary] = [filePlot(kind), overlay(kind, tables), resultPlot(kind, tables)];
  // Beside other kinds, a single file is mostly a list or a summary, which no others will join.
  const isLone = !isAlone && kind.paths.length === 1;
  if (all && !isLone) {
    const isCrowded = kind.paths.length > (String(all.hue).endsWith("filename") ? lastPlotted : mostPlotted);
    const last = `${file}_id in (select id from ${file} order by filename desc limit ${lastPlotted})`;
    steps.push({
      name: nameOf("Plotter", "overlay"),
      comments: [
        isCrowded
          ? `The last ${lastPlotted} files by name in one plot. Remove \`where_clause\` for all.`
          : "All files in one plot.",
      ],
      keys: { table_name: reading, where_clause: isCrowded ? last : undefined, ...all, output: `${plots}/overlay.png` },
      remarks: { units: `A line for each ${all.units === sheetColumn ? "sheet" : "file"}. This is no physical unit.` },
    });
  }
  if (own) {
    const limit = [
      `Drawing ${counted(kind.paths.length, "file")} would take long, so the filter keeps the last ${lastPlotted} by name, and any that come after.`,
      "Remove it to draw them all. The page shows the curve of any file.",
    ];
    // The database compares text by code point.
    const first = kind.paths.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))).at(-lastPlotted);
    steps.push({
      name: nameOf("Plotter", "file"),
      comments: ["A plot per file. Any column can be `x` or `y`.", ...(isMany ? limit : [])],
      keys: {
        for_each: file,
        table_name: reading,
        ...own,
        title: "{filename}",
        output: `${plots}/files/${plotName(kind)}.png`,
        __filter__: isMany ? { [file]: { filename: { op: ">=", value: first } } } : undefined,
      },
    });
  }
  if (summary && !isLone) {
    steps.push({
      name: nameOf("Plotter", "result"),
      comments: ["The results of all files in one plot."],
      keys: { table_name: result, ...summary, output: `${plots}/result.png` },
    });
  }
  return steps;
}

/** Labels leave the names as they are, so no other step has to change. */
function labelOffer({ columns, axes, options }: Kind): Step["offer"] {
  if (!areUnnamed(columns)) return undefined;
  const plotted = ["x" in axes ? axes.x : undefined, "y" in axes ? axes.y.name : undefined];
  const blanks = columns.flatMap(({ name }) => (plotted.includes(name) ? [[name, { label: "", unit: "" }]] : []));
  const how = options.types ? "add these to `types`" : "remove the # below";
  return {
    comment: `To label the plots, ${how} and fill in the blanks, as in ${labelExample}.`,
    keys: { types: Object.fromEntries(blanks) },
  };
}

/** Columns are named with letters, digits and `_`. Quotes let one start with a digit, or be a word of SQL. */
const quoted = (name: string): string => `"${name}"`;

const mostCopied = 8;

function resultKeys(kind: Kind, reading: string): Keys {
  const { axes, columns } = kind;
  if (axes.form === "text") return { sql: `select count(*) as row_count from ${reading}` };
  if (axes.form === "single row") {
    const numbers = columns.filter(({ type }) => type === "real" || type === "integer").map(({ name }) => name);
    const names = [...new Set([axes.y.name, ...numbers])].slice(0, mostCopied);
    return { sql: `select ${names.map(quoted).join(", ")} from ${reading}` };
  }
  return statisticsKeys(axes, reading, hasSheets(kind) ? sheetColumn : undefined);
}

function statisticsKeys(axes: Exclude<Axes, { form: "text" }>, reading: string, group: string | undefined): Keys {
  const [{ y }, plotted] = [axes, mainResult(axes)];
  const statistics = Object.entries({ min: "min", mean: "avg", max: "max" }).map(([statistic, call]) => {
    const name = resultName(statistic, y.name);
    return {
      name,
      label: `${statistic[0]?.toUpperCase()}${statistic.slice(1)} of ${y.label || (/^c\d+$/.test(y.name) ? "each file" : y.name)}`,
      sql: `${call}(${quoted(y.name)}) as ${name}`,
    };
  });
  const selected = [...(group ? [group] : []), "count(*) as row_count", ...statistics.map(({ sql }) => sql)];
  return {
    sql: `select ${selected.join(",\n       ")}\nfrom ${reading}${group ? `\ngroup by ${group}\norder by ${group}` : ""}`,
    units: y.unit ? Object.fromEntries(statistics.map(({ name }) => [name, y.unit])) : undefined,
    labels: Object.fromEntries(
      statistics.filter(({ name }) => name === plotted).map(({ name, label }) => [name, label]),
    ),
  };
}
