import type { VNode } from "preact";
import { deepestRow, pageSize, type TablePage } from "../../protocol.js";
import { address, changed, choose, linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import { count, counted } from "../core/words.js";
import { Notice } from "../parts/notice.js";
import { WhyButton } from "../parts/why.js";

function Rows({ table, query }: ViewProps & { table: string }): VNode {
  const page = useAnswer<TablePage>("rows", changed(query, { table }));
  const total = useAnswer<number>("count", { table });
  const { columns = [], rows = [], more = false } = page.value ?? {};
  const offset = Number(query.get("offset"));
  const all = total.value === undefined ? "" : ` of ${counted(total.value, "row")}`;
  const turn = (label: string, to: number, possible: boolean): VNode => (
    <button type="button" aria-disabled={!possible} onClick={() => possible && choose({ offset: String(to) })}>
      {label}
    </button>
  );
  return (
    <section class="card" aria-label="Rows">
      <div id="table-bar">
        <p>
          <strong>{table}</strong>{" "}
          <span class="muted">
            {rows.length === 0 ? "no rows" : `${count(offset + 1)}–${count(offset + rows.length)}${all}`}
          </span>
        </p>
        {turn("Previous", Math.max(0, offset - pageSize), offset > 0)}
        {turn("Next", offset + pageSize, more && offset + pageSize < deepestRow)}
        <button type="button" onClick={() => [page.refresh(), total.refresh()]}>
          Refresh
        </button>
        <a class="button" href={address("api/csv", { table })}>
          Download CSV
        </a>
      </div>
      <div id="rows" aria-busy={page.busy}>
        {page.error ?? (
          <table>
            <thead>
              <tr>
                <th aria-label="Origin" />
                {columns.map(({ name, unit }) => {
                  const order =
                    query.get("sort") !== name ? undefined : query.has("descending") ? "descending" : "ascending";
                  const descending = order === "ascending" ? "" : undefined;
                  return (
                    <th key={name} scope="col" aria-sort={order}>
                      <button
                        type="button"
                        class="link"
                        onClick={() => choose({ sort: name, descending, offset: undefined })}
                      >
                        {`${name}${unit ? ` (${unit})` : ""}${order ? (order === "ascending" ? " ↑" : " ↓") : ""}`}
                      </button>
                    </th>
                  );
                })}
              </tr>
            </thead>
            <tbody>
              {rows.map(({ key, cells }) => (
                <tr>
                  <td>{key !== undefined && <WhyButton about={{ table, key }} label={`Why row ${key}`} />}</td>
                  {cells.map((cell) => (
                    <td>{cell}</td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </div>
    </section>
  );
}

export function Tables({ query }: ViewProps): VNode {
  const { value: names, error } = useAnswer<string[]>("tables", {});
  const table = query.get("table") ?? names?.[0];
  if (table === undefined) return <main>{(names || error) && <Notice title="No tables yet">{error}</Notice>}</main>;
  return (
    <main id="tables">
      <nav id="table-names" aria-label="Tables">
        {names?.map((name) => (
          <a key={name} href={linkTo("tables", { table: name })} aria-current={name === table ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <Rows key={table} table={table} query={query} />
    </main>
  );
}
