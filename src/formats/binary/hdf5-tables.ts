import { posix } from "node:path";
import { readAll } from "../byte-source.js";
import { type H5Node, openHdf5, reasonOf } from "../hdf5.js";
import type { Cell } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { PreambleEntry } from "../table/table-body.js";
import { Variable } from "./hdf5-values.js";
import {
  checkClaim,
  computed,
  groupedBy,
  maxWidth,
  positionAlong,
  type Series,
  seriesTable,
  sizeOf,
} from "./series.js";

/** Datasets that make one table, with a row for each combination of their indices. */
interface Grid {
  readonly variables: readonly [Variable, ...Variable[]];
  readonly shape: readonly number[];
  /** Per dimension, the dataset that gives the positions along it. Without this list, two dimensions are rows and columns. */
  readonly axes?: readonly (Variable | undefined)[];
  /** Its name within its group, where a convention gives it one. */
  readonly name?: string;
  readonly isNxData?: boolean;
}

interface Group {
  readonly node: H5Node;
  readonly variables: readonly Variable[];
}

/** Attributes that only hold the file together. */
const plumbing =
  /^(?:CLASS|NAME|DIMENSION_LIST|DIMENSION_LABELS|REFERENCE_LIST|_Netcdf4\w+|_NCProperties|_nc3_strict)$/;

/** The tables of an HDF5 file, by the conventions of NeXus and NetCDF-4 where it follows them. */
export async function open(file: DataFile): Promise<Tables> {
  const { root, groups: listGroups, close } = await openHdf5(file.path ?? readAll(file, file.size), file.file);
  try {
    const isNetCdf = root.attribute("_NCProperties") !== undefined || /\.(?:nc4?|cdf)$/i.test(file.file);
    const groups = listGroups().map((node) => ({ node, variables: variablesIn(node, isNetCdf) }));
    const byPath = new Map(
      groups.flatMap(({ variables }) => variables.map((variable) => [variable.node.path, variable])),
    );
    const gridsBy = (isData: (variable: Variable) => boolean) =>
      groups.flatMap((group) => named(group, gridsOf(group.node, group.variables.filter(isData), byPath)));
    const lists = gridsBy((variable) => !isSingle(variable));
    // Single values are settings, unless the file holds nothing else.
    const grids = lists.length > 0 ? lists : gridsBy(() => true);
    const tables = grids.map(({ name, grid, group }) =>
      tableOf(name, grid, () => preambleOf(grid, group, groups), file),
    );
    const plotted = tables.filter((_, at) => grids[at]?.grid.isNxData);
    const candidates = plotted.length > 0 ? plotted : tables;
    const chosen = defaultPath(groups);
    return {
      list: () => tables,
      main: () => (candidates.length === 1 ? candidates[0] : plotted.find(({ name }) => name === chosen)),
      close,
    };
  } catch (error) {
    close();
    throw reasonOf(error);
  }
}

function variablesIn(group: H5Node, isNetCdf: boolean): Variable[] {
  const variables = group
    .members()
    .flatMap((node) => (node.dataset ? [new Variable(node, node.dataset, isNetCdf)] : []));
  return variables.filter(({ fields }) => fields.length > 0);
}

const isScale = (variable: Variable): boolean => variable.text("CLASS") === "DIMENSION_SCALE";
/** NetCDF marks so a dimension that has no values. */
const isBareDimension = (variable: Variable): boolean =>
  isScale(variable) && /not a netCDF variable/.test(variable.text("NAME") ?? "");

function isSingle(variable: Variable): boolean {
  const { shape, dataset } = variable;
  if (shape.length === 0) return true;
  return (
    sizeOf(shape) === 1 &&
    dataset.metadata.maxshape?.[0] === 1 &&
    !variable.isCompound &&
    !variable.node.hasAttribute("DIMENSION_LIST") &&
    !isScale(variable)
  );
}

function gridsOf(group: H5Node, variables: readonly Variable[], byPath: ReadonlyMap<string, Variable>): Grid[] {
  const nxData = /^NX(?:data|monitor)$/.test(String(group.attribute("NX_class")))
    ? nxDataGrid(group, variables)
    : undefined;
  const rest = variables.filter(
    (variable) => !nxData?.variables.includes(variable) && !nxData?.axes?.includes(variable),
  );
  const scaled = rest.filter(({ node }) => node.hasAttribute("DIMENSION_LIST"));
  const scalesOf = ({ shape, dataset }: Variable) =>
    shape.map((_, at) => byPath.get(dataset.get_attached_scales(at)[0] ?? ""));
  const alongScales = groupedBy(
    scaled,
    (variable) =>
      `${scalesOf(variable).map((scale, at) => scale?.node.path ?? variable.shape[at])} ${variable.shape.slice(1)}`,
  ).map((same): Grid => {
    const axes = scalesOf(same[0]);
    // Along a dimension that grows, NetCDF extends only the variables that are written.
    const lengths = [...same, axes[0]].map((variable) =>
      variable && !isBareDimension(variable) ? (variable.shape[0] ?? 1) : 0,
    );
    return {
      variables: same,
      shape: [Math.max(...lengths), ...same[0].shape.slice(1)],
      axes,
      name: axes.map((axis) => axis?.name ?? "index").join(),
    };
  });
  const plain = rest.filter(
    (variable) =>
      !scaled.includes(variable) && !isBareDimension(variable) && !variable.node.hasAttribute("REFERENCE_LIST"),
  );
  const isList = ({ shape, isCompound }: Variable): boolean => !isCompound && sizeOf(shape.slice(1)) === 1;
  const lists = groupedBy(plain, (variable) => (isList(variable) ? sizeOf(variable.shape) : variable));
  const shapeOf = ({ shape: [rows = 1, ...others] }: Variable): number[] => [
    rows,
    ...others.filter((length) => length !== 1),
  ];
  return [
    ...(nxData ? [nxData] : []),
    ...alongScales,
    ...lists.map((same) => ({ variables: same, shape: shapeOf(same[0]) })),
  ];
}

/** NeXus names the signal and its axes in attributes of the group or, in its older way, of the datasets. */
function nxDataGrid(group: H5Node, variables: readonly Variable[]): Grid | undefined {
  const called = (wanted: unknown): Variable | undefined => variables.find(({ name }) => name === wanted);
  const signal = called(group.attribute("signal")) ?? variables.find((variable) => variable.text("signal") === "1");
  if (!signal) return undefined;
  const names = String(group.attribute("axes") ?? signal.text("axes") ?? "").split(/[:,]/);
  const axes = signal.shape.map((length, at) => {
    const indexed = names.find((name) => String(group.attribute(`${name.trim()}_indices`)) === String(at));
    const marked = variables.filter((variable) => variable.text("axis") === String(at + 1));
    const candidates = [
      called((indexed ?? names[at])?.trim()),
      ...marked.filter((variable) => variable.text("primary") === "1"),
      ...marked,
    ];
    // An axis of bins has one more value than they are many.
    return candidates.find(
      (axis) => axis !== signal && axis?.shape.length === 1 && [length, length + 1].includes(axis.shape[0] as number),
    );
  });
  const beside = variables.filter(
    (other) => other !== signal && !axes.includes(other) && `${other.shape}` === `${signal.shape}`,
  );
  return {
    variables: [signal, ...beside],
    shape: signal.shape,
    axes,
    name: "",
    isNxData: group.attribute("NX_class") === "NXdata",
  };
}

/** Where the `default` attributes of NeXus lead. */
function defaultPath(groups: readonly Group[]): string {
  let path = "/";
  for (const _ of groups) {
    const next = groups.find(({ node }) => node.path === path)?.node.attribute("default");
    if (typeof next !== "string") break;
    path = posix.resolve(path, next);
  }
  return path;
}

/** Without a convention, a group's only table of several datasets has its path, and others that of their first dataset. */
function named(group: Group, grids: readonly Grid[]): { name: string; grid: Grid; group: Group }[] {
  const joined = grids.filter(({ variables, name }) => variables.length > 1 || name === "");
  return grids.map((grid) => {
    const own = grid.name ?? (joined.length === 1 && grid === joined[0] ? "" : grid.variables[0].name);
    return { name: posix.join(group.node.path, own), grid, group };
  });
}

function tableOf(name: string, grid: Grid, preamble: () => PreambleEntry[], file: DataFile): RowTable {
  const { variables, shape, axes } = grid;
  const [first] = variables;
  const [rows = 1, width = 1] = shape;
  const isWide = !axes && shape.length <= 2 && width * first.fields.length <= maxWidth;
  const positions = isWide ? [] : shape.flatMap((_, at) => axisOf(axes?.[at], shape, at));
  const series = variables.map((variable) => variable.series(isWide ? width : 1, variables.length));
  const table = seriesTable(name, isWide ? rows : sizeOf(shape), [...positions, ...series], preamble);
  const allRows = table.rows as () => Iterable<Cell[]>;
  return Object.assign(table, {
    *rows() {
      checkClaim(sizeOf(shape), file.size);
      try {
        yield* allRows();
      } catch (error) {
        throw reasonOf(error);
      }
    },
  });
}

/** The columns that say where a row lies along one dimension. */
function axisOf(axis: Variable | undefined, shape: readonly number[], dimension: number): Series[] {
  const position = positionAlong(shape, dimension);
  if (!axis || isBareDimension(axis) || axis.shape.length !== 1 || axis.isCompound) {
    return shape.length === 1 ? [] : [computed({ header: axis?.name ?? `index_${dimension}` }, position)];
  }
  const series = axis.series();
  const length = shape[dimension] as number;
  const hasEdges = axis.shape[0] === length + 1;
  if (shape.length === 1 && !hasEdges) return [series];
  const columns = series.columns.flatMap((heading) =>
    hasEdges ? ["from", "to"].map((end) => ({ ...heading, header: `${heading.header} ${end}` })) : heading,
  );
  function open(): (row: Cell[]) => void {
    const [values, read] = [[] as Cell[], series.open()];
    let index = 0;
    return (row) => {
      const at = position(index++);
      while (values.length < at + columns.length) read(values);
      row.push(...values.slice(at, at + columns.length));
    };
  }
  return [{ columns, open }];
}

/** The attributes and single values of the table's group and of those above it, and the attributes of its datasets. */
function preambleOf({ variables, axes = [] }: Grid, own: Group, groups: readonly Group[]): PreambleEntry[] {
  const attributesOf = (node: H5Node, prefix: string): PreambleEntry[] =>
    node
      .attributeNames()
      .filter((name) => !plumbing.test(name))
      .map((name) => ({ key: prefix + name, value: node.attribute(name)?.toString() ?? null }));
  const above = groups.filter(({ node }) => `${own.node.path}/`.startsWith(node.path.replace(/\/?$/, "/")));
  const settings = above.flatMap(({ node, variables: all }) => [
    ...attributesOf(node, ""),
    ...all.filter((variable) => isSingle(variable) && !isBareDimension(variable)).flatMap(entriesOf),
  ]);
  return [
    ...settings,
    ...[...axes, ...variables].flatMap((variable) =>
      variable ? attributesOf(variable.node, `${variable.name}.`) : [],
    ),
  ];
}

function entriesOf(variable: Variable): PreambleEntry[] {
  const [series, cells] = [variable.series(), [] as Cell[]];
  series.open()(cells);
  return series.columns.map(({ header }, at) => ({ key: header, value: cells[at]?.toString() ?? null }));
}
