import { deepestRow, pageSize, type TablePage } from "../protocol.js";
import { button, byId, type Child, h, replace } from "./dom.js";
import { address, ask } from "./server.js";
import { whyButton } from "./why.js";
import { count, counted } from "./words.js";

type Query = Readonly<Record<string, string>> & { readonly table: string };

let asking = new AbortController();
/** Counting a large table takes a while, so paging and sorting go by the last count. */
let total: { readonly table: string; readonly rows: number } | undefined;

const go = (query: Query): void => location.assign(address("#tables", query));

function grid(query: Query, { columns, rows }: TablePage): HTMLElement {
  const { table } = query;
  const alignments = columns.map((_, at) =>
    rows.some(({ cells }) => typeof cells[at] === "number") ? "number" : undefined,
  );
  const heads = columns.map(({ name, unit }, at) => {
    const order = query.sort !== name ? undefined : "descending" in query ? "descending" : "ascending";
    const label = `${name}${unit ? ` (${unit})` : ""}${order ? (order === "ascending" ? " ↑" : " ↓") : ""}`;
    const sort = (): void => go({ table, sort: name, ...(order === "ascending" && { descending: "" }) });
    const attributes = { scope: "col", "aria-sort": order, class: alignments[at] };
    return h("th", attributes, button(label, { class: "link", "data-key": name }, sort));
  });
  const lines = rows.map(({ key, cells }) =>
    h(
      "tr",
      {},
      h("td", {}, key !== undefined && whyButton("Why", { table, key }, { "aria-label": `Why row ${key}` })),
      ...cells.map((cell, at) => h("td", { class: alignments[at] }, String(cell ?? ""))),
    ),
  );
  const head = h("tr", {}, h("th", { "aria-label": "Origin" }), ...heads);
  return h("table", {}, h("thead", {}, head), h("tbody", {}, ...lines));
}

function bar(query: Query, { rows, more }: TablePage): Child[] {
  const offset = Number(query.offset ?? 0);
  const atLimit = more && offset + pageSize >= deepestRow;
  const turn = (label: string, to: number, possible: boolean): HTMLElement =>
    button(label, { "aria-disabled": String(!possible) }, () => possible && go({ ...query, offset: String(to) }));
  const all = total?.table === query.table ? ` of ${counted(total.rows, "row")}` : "";
  const range = rows.length === 0 ? "no rows" : `${count(offset + 1)}–${count(offset + rows.length)}${all}`;
  const limit = atLimit && ". For more, reverse the order or download it.";
  return [
    h("p", {}, h("strong", {}, query.table), " ", h("span", { class: "muted" }, range, limit)),
    turn("Previous", Math.max(0, offset - pageSize), offset > 0),
    turn("Next", offset + pageSize, more && !atLimit),
    button("Refresh", {}, () => {
      total = undefined;
      void showTables(query);
    }),
    h("a", { class: "button", "data-key": "csv", href: address("api/csv", { table: query.table }) }, "Download CSV"),
  ];
}

export function leaveTables(): void {
  asking.abort();
  total = undefined;
}

export async function showTables(given: Readonly<Record<string, string>>): Promise<void> {
  asking.abort();
  asking = new AbortController();
  const { signal } = asking;
  const rows = byId("rows");
  rows.ariaBusy = "true";
  try {
    const names = await ask<string[]>("tables", {}, signal);
    const table = given.table ?? names[0];
    const link = (name: string): HTMLElement => {
      const current = name === table ? "page" : undefined;
      return h("a", { href: address("#tables", { table: name }), "data-key": name, "aria-current": current }, name);
    };
    replace(byId("table-names"), names.map(link));
    if (table === undefined) throw new Error("There are no tables yet.");
    const query = { ...given, table };
    const page = await ask<TablePage>("rows", query, signal);
    replace(rows, [grid(query, page)]);
    rows.scrollTop = 0;
    rows.ariaBusy = "false";
    if (!page.more && page.rows.length > 0) total = { table, rows: Number(given.offset ?? 0) + page.rows.length };
    replace(byId("table-bar"), bar(query, page));
    if (total?.table === table) return;
    total = { table, rows: await ask<number>("count", { table }, signal) };
    replace(byId("table-bar"), bar(query, page));
  } catch (error) {
    if (signal.aborted) return;
    rows.ariaBusy = "false";
    replace(byId("table-bar"), []);
    replace(rows, [h("p", { class: "message" }, (error as Error).message)]);
  }
}
