import type { VNode } from "preact";
import { columnHeading, type TableEntry, type TablePage } from "../../protocol.js";
import { address, changed, choose, linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import {
  alignmentsOf,
  FilterCell,
  filtersOf,
  focusRows,
  Grid,
  noFilters,
  SortHeading,
  useLast,
  ValueCell,
} from "../parts/grid.js";
import { Notice } from "../parts/notice.js";
import { Pager, rangeInWords } from "../parts/pager.js";
import { WhyButton } from "../parts/why.js";

function Rows({ table, query }: ViewProps & { table: string }): VNode {
  const filters = filtersOf(query);
  const isFiltered = Object.keys(filters).length > 0;
  const asked = changed(query, { table, files: "" });
  const page = useAnswer<TablePage>("rows", asked);
  // Counting a large table takes a while, so the rows go first, and paging and sorting go by the last count.
  const answered = useLast(page.busy ? undefined : filters);
  const total = useAnswer<number>("count", answered && { table, files: "", ...answered });
  const columns = useLast(page.value?.columns)?.map((column) => ({ ...column, label: columnHeading(column) })) ?? [];
  const { rows = [], more = false } = page.value ?? {};
  const alignments = useLast(rows.length > 0 ? alignmentsOf(rows.map(({ cells }) => cells)) : undefined) ?? [];
  const offset = Number(query.get("offset"));
  const size = total.busy ? undefined : total.value;
  const range = useLast(page.busy ? undefined : page.error ? "" : rangeInWords(offset, rows.length, size, "row"));
  return (
    <section class="card listing" aria-label="Rows">
      <div id="table-bar" class="bar">
        <p class="grow">
          <strong>{table}</strong> <span class="muted">{range}</span>
        </p>
        {isFiltered && (
          <button type="button" onClick={() => [choose(noFilters(query)), focusRows()]}>
            Clear filters
          </button>
        )}
        <Pager offset={offset} more={more} total={size} />
        <button type="button" onClick={() => [page.refresh(), total.refresh()]}>
          Refresh
        </button>
        <a class="button" href={linkTo("explore", { table, ...filters })}>
          Plot
        </a>
        <a class="button" href={address("api/csv", changed(asked, { offset: undefined }))}>
          {isFiltered ? "Download matches as CSV" : "Download CSV"}
        </a>
      </div>
      <Grid
        busy={page.busy}
        page={String(query)}
        message={
          page.error ??
          (page.value?.rows.length === 0 && (isFiltered || offset > 0 ? "No row matches." : "It has no rows."))
        }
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
