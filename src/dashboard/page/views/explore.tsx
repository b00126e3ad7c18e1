import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type ColumnChoice, columnChoices, type Exploration, type ExploreColumn } from "../../chart-protocol.js";
import { zoomChoices } from "../../zoom.js";
import { Chart } from "../chart/chart.js";
import { type Choices, changed, choose, currentAddress, linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import { counted } from "../core/words.js";
import { filterHelp, filtersOf, titleOf, useLast } from "../parts/grid.js";
import { Notice } from "../parts/notice.js";
import { RunLink } from "../parts/run-link.js";
import { TextChoice } from "../parts/text-choice.js";

const noZoom = zoomChoices({});
const labels: Readonly<Record<ColumnChoice, string>> = {
  x: "x",
  y: "y",
  hue: "Hue",
  col: "Panels",
  sort_by: "Join by",
};

interface FormProps extends ViewProps {
  readonly exploration: Exploration;
}

interface SelectProps {
  readonly label: string;
  readonly value: string | undefined;
  readonly onChoose: (value: string) => void;
  readonly children: ComponentChildren;
}

const Select = ({ label, value, onChoose, children }: SelectProps): VNode => (
  <label>
    <span class="muted">{label}</span>
    <select aria-label={label} value={value} onChange={({ currentTarget }) => onChoose(currentTarget.value)}>
      {children}
    </select>
  </label>
);

const plainOptions = (names: readonly string[]): VNode[] => names.map((name) => <option value={name}>{name}</option>);

const columnOptions = (columns: readonly ExploreColumn[]): VNode[] =>
  [...new Set(columns.map(({ table }) => table))].map((table) => (
    <optgroup label={table}>
      {columns
        .filter((column) => column.table === table)
        .map((column) => (
          <option value={column.name}>{titleOf(column)}</option>
        ))}
    </optgroup>
  ));

function Choosers({ query, exploration: { tables, table, kinds, kind, columns, chosen } }: FormProps): VNode {
  // The defaults go into the address with the first change, so that it keeps its meaning when tables come and go.
  const change = (changes: Choices): void =>
    choose({ table, kind, ...Object.fromEntries(Object.entries(chosen).filter(([, name]) => name)), ...changes });
  const changeTable = (name: string): void => {
    const kept = [...query].filter(([key]) => ["source", "file", "kind"].includes(key));
    choose(new URLSearchParams([...kept, ["table", name]]));
  };
  return (
    <section class="card choices" aria-label="Choices">
      <Select label="Table" value={query.get("table") ?? table} onChoose={changeTable}>
        {plainOptions(tables)}
      </Select>
      <Select
        label="Kind"
        value={query.get("kind") ?? kind}
        onChoose={(name) => choose({ table, kind: name, ...noZoom })}
      >
        {plainOptions(kinds)}
      </Select>
      {columnChoices
        .filter((key) => key in chosen)
        .map((key) => (
          <Select
            key={key}
            label={labels[key]}
            value={query.get(key) ?? chosen[key]}
            onChoose={(name) => change({ [key]: name, ...((key === "x" || key === "y") && noZoom) })}
          >
            <option value="">{key === "sort_by" ? "(x)" : "(none)"}</option>
            {columnOptions(columns)}
          </Select>
        ))}
      <div class="bar">
        {["x", "y"].map((side) => (
          <label>
            <input
              type="checkbox"
              checked={query.has(`log_${side}`)}
              onChange={({ currentTarget }) =>
                change({ [`log_${side}`]: currentTarget.checked ? "" : undefined, ...noZoom })
              }
            />
            {` Log ${side}`}
          </label>
        ))}
      </div>
    </section>
  );
}

function Filters({ query, exploration: { columns } }: FormProps): VNode {
  const [adding, setAdding] = useState("");
  // A filter without text is not in the address, and keeps its field all the same.
  const names = useRef(new Set<string>()).current;
  for (const key of Object.keys(filtersOf(query))) names.add(key.slice("filter.".length));
  const section = useRef<HTMLElement>(null);
  const [changes, setChanges] = useState(0);
  useLayoutEffect(() => {
    if (changes > 0)
      section.current?.querySelectorAll<HTMLElement>("input, select")[Math.max(0, names.size - 1)]?.focus();
  }, [changes]);
  const remove = (name: string): void => {
    names.delete(name);
    choose({ [`filter.${name}`]: undefined });
    // The field would come back from the old address.
    query.delete(`filter.${name}`);
    setChanges(changes + 1);
  };
  const add = (): void => {
    if (!adding) return;
    names.add(adding);
    setAdding("");
    setChanges(changes + 1);
  };
  return (
    <section ref={section} class="card filters" aria-label="Filters">
      <h2>Filters</h2>
      {[...names].map((name) => (
        <div key={name} class="bar">
          <span class="small">{name}</span>
          <TextChoice
            query={query}
            name={`filter.${name}`}
            label={`Filter ${name}`}
            placeholder="25, >3, 1..5"
            title={filterHelp}
          />
          <button type="button" aria-label={`Remove the filter on ${name}`} onClick={() => remove(name)}>
            ×
          </button>
        </div>
      ))}
      <div class="bar">
        <select
          aria-label="Column to filter"
          value={adding}
          onChange={({ currentTarget }) => setAdding(currentTarget.value)}
        >
          <option value="">Column…</option>
          {columnOptions(columns.filter(({ name }) => !names.has(name)))}
        </select>
        <button type="button" aria-disabled={!adding} onClick={add}>
          Add filter
        </button>
      </div>
    </section>
  );
}

function PlotterTable({ toml }: { toml: string }): VNode {
  const text = useRef<HTMLPreElement>(null);
  const [copied, setCopied] = useState<string>();
  const copy = async (): Promise<void> => {
    getSelection()?.selectAllChildren(text.current as HTMLElement);
    // A page that comes by plain HTTP from another machine has no `clipboard`.
    const done = await (navigator.clipboard?.writeText(toml).then(
      () => true,
      () => false,
    ) ?? document.execCommand("copy"));
    setCopied(done ? toml : undefined);
  };
  return (
    <section class="card" aria-label="Plotter table">
      <div class="line">
        <h2>For the steering file</h2>
        <button type="button" aria-live="polite" onClick={copy}>
          {copied === toml ? "Copied" : "Copy"}
        </button>
      </div>
      <pre id="toml" ref={text}>
        {toml.split(/(?<=\n)/).map((line) => (
          <span>{line}</span>
        ))}
      </pre>
    </section>
  );
}

function OverlaidRuns({ query, withoutRows }: ViewProps & Pick<Exploration, "withoutRows">): VNode {
  const [source, files] = [query.get("source") ?? undefined, query.getAll("file")];
  return (
    <section class="card" aria-label="Overlaid runs">
      <div class="line">
        <h2>{counted(files.length, "run")}</h2>
        <a class="small" href={linkTo("runs", { source, pick: files })}>
          Choose others
        </a>
      </div>
      <ul class="events">
        {files.map((file) => (
          <li>
            <RunLink source={source} file={file} />
            {withoutRows?.includes(file) && <span class="toned warn">no rows</span>}
          </li>
        ))}
      </ul>
    </section>
  );
}

/** With files in its address, it is the overlay of those runs. */
export function Explore({ query }: ViewProps): VNode {
  const choices = changed(query, noZoom);
  const { value, error } = useAnswer<Exploration>("explore", choices, { live: true });
  const exploration = useLast(value);
  const isOverlay = query.has("file");
  if (currentAddress().view === "overlay" && !isOverlay)
    return (
      <main>
        <Notice title="No runs are chosen">
          Tick some in <a href={linkTo("runs")}>Runs</a>.
        </Notice>
      </main>
    );
  if (exploration && exploration.table === undefined)
    return (
      <main>
        <Notice title="Nothing to plot yet">No table has numbers{isOverlay && " from these runs"}.</Notice>
      </main>
    );
  return (
    <main id="explore">
      <aside class="stack">
        {exploration && <Choosers query={query} exploration={exploration} />}
        {exploration && <Filters key={exploration.table} query={query} exploration={exploration} />}
      </aside>
      <section class="card output" aria-label="Plot">
        <Chart of={choices} query={query} />
      </section>
      <div class="stack">
        {isOverlay && <OverlaidRuns query={query} withoutRows={exploration?.withoutRows} />}
        {!error && exploration?.toml && <PlotterTable toml={exploration.toml} />}
      </div>
    </main>
  );
}
