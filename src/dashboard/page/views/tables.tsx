import type { VNode } from "preact";
import type { ColumnView, TableEntry, TablePage } from "../../protocol.js";
import { address, changed, choose, linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import {
  alignmentsOf,
  FilterCell,
  filtersOf,
  Grid,
  noFilters,
  SortHeading,
  useLast,
  ValueCell,
} from "../parts/grid.js";
import { Notice } from "../parts/notice.js";
import { Pager, rangeInWords } from "../parts/pager.js";
import { WhyButton } from "../parts/why.js";

/** A column of ids that has been given files' names is not called an id any more. */
const relabelled = (column: ColumnView): ColumnView =>
  column.filesOf ? { ...column, label: column.name.replace(/_id$|\..*/, "") } : column;

function Rows({ table, query }: ViewProps & { table: string }): VNode {
  const filters = filtersOf(query);
  const isFiltered = Object.keys(filters).length > 0;
  const page = useAnswer<TablePage>("rows", changed(query, { table, files: "" }));
  // Counting a large table takes a while, so the rows go first, and paging and sorting go by the last count.
  const answered = useLast(page.busy ? undefined : filters);
  const total = useAnswer<number>("count", answered && { table, files: "", ...answered });
  const columns = useLast(page.value?.columns)?.map(relabelled) ?? [];
  const { rows = [], more = false } = page.value ?? {};
  const alignments = useLast(rows.length > 0 ? alignmentsOf(rows.map(({ cells }) => cells)) : undefined) ?? [];
  const offset = Number(query.get("offset"));
  const range = useLast(
    page.busy ? undefined : rangeInWords(offset, rows.length, total.busy ? undefined : total.value, "row"),
  );
  return (
    <section class="card listing" aria-label="Rows">
      <div id="table-bar" class="bar">
        <p class="grow">
          <strong>{table}</strong> <span class="muted">{range}</span>
        </p>
        {isFiltered && (
          <button type="button" onClick={() => choose(noFilters(query))}>
            Clear filters
          </button>
        )}
        <Pager offset={offset} more={more} />
        <button type="button" onClick={() => [page.refresh(), total.refresh()]}>
          Refresh
        </button>
        <a class="button" href={linkTo("explore", { table, ...filters })}>
          Plot
        </a>
        <a class="button" href={address("api/csv", { table })}>
          {isFiltered ? "Download all as CSV" : "Download CSV"}
        </a>
      </div>
      <Grid
        busy={page.busy}
        page={String(query)}
        message={page.error ?? (page.value?.rows.length === 0 && (isFiltered ? "No row matches." : "It has no rows."))}
      >
        <thead>
          <tr>
            <th class="narrow" aria-label="Origin" />
            {columns.map((column, at) => (
              <SortHeading key={column.name} query={query} column={column} class={alignments[at]} />
            ))}
          </tr>
          <tr>
            <td />
            {columns.map((column, at) => (
              <FilterCell key={column.name} query={query} column={column} class={alignments[at]} />
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ key, cells }) => (
            <tr>
              <td>{key !== undefined && <WhyButton about={{ table, key }} label={`Why row ${key}`} />}</td>
              {cells.map((cell, at) => (
                <ValueCell cell={cell} column={columns[at]} class={alignments[at]} exact />
              ))}
            </tr>
          ))}
        </tbody>
      </Grid>
    </section>
  );
}

export function Tables({ query }: ViewProps): VNode {
  const list = useAnswer<TableEntry[]>("table-list", {}, { live: true });
  const entries = useLast(list.value);
  const [used = [], unused = []] = [false, true].map((wanted) => entries?.filter((entry) => entry.unused === wanted));
  const table = query.get("table") ?? (used[0] ?? unused[0])?.name;
  if (table === undefined) return <main>{!list.busy && <Notice title="No tables yet">{list.error}</Notice>}</main>;
  const link = ({ name }: TableEntry): VNode => (
    <a key={name} href={linkTo("tables", { table: name })} aria-current={name === table ? "page" : undefined}>
      {name}
    </a>
  );
  return (
    <main id="tables" class="with-list">
      <nav id="table-names" aria-label="Tables">
        {used.map(link)}
        {unused.length > 0 && (
          <details open={unused.some(({ name }) => name === table) || undefined}>
            <summary class="muted small">Unused standard tables</summary>
            {unused.map(link)}
          </details>
        )}
      </nav>
      <Rows key={table} table={table} query={query} />
    </main>
  );
}
