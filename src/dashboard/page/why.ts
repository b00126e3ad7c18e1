import type { Explanation, ItemExplanation, WhyRequest } from "../protocol.js";
import { button, byId, type Child, h } from "./dom.js";
import { address, ask } from "./server.js";
import { count, counted, dateAndTime } from "./words.js";

const dialog = byId("why") as HTMLDialogElement;
let asking = new AbortController();

byId("why-close").addEventListener("click", () => dialog.close());

export const whyButton = (label: string, request: WhyRequest, attributes: Record<string, string> = {}): HTMLElement =>
  button(label, { class: "link", "data-key": JSON.stringify(request), ...attributes }, () => void open(request));

async function open(request: WhyRequest): Promise<void> {
  asking.abort();
  asking = new AbortController();
  const { signal } = asking;
  byId("why-heading").textContent =
    "table" in request ? `${request.table}, row ${request.key}` : "file" in request ? request.file : request.output;
  const body = byId("why-body");
  body.replaceChildren("Looking it up…");
  if (dialog.open) byId("why-close").focus();
  else dialog.showModal();
  try {
    const explanation = await ask<Explanation>("why", request, signal);
    body.replaceChildren(
      h("p", {}, explanation.summary),
      ...filesOf(explanation),
      ...explanation.items.map(itemSection),
    );
  } catch (error) {
    if (!signal.aborted) body.replaceChildren((error as Error).message);
  }
}

function filesOf({ files, fileCount }: Explanation): HTMLElement[] {
  if (files.length === 0) return [];
  const lines = files.map(({ name, checksum }) =>
    h("li", { class: "line small" }, whyButton(name, { file: name }), h("code", { class: "muted" }, checksum)),
  );
  const more =
    fileCount > files.length && h("p", { class: "muted small" }, `and ${count(fileCount - files.length)} more`);
  const heading = h(
    "div",
    { class: "line" },
    h("h3", {}, counted(fileCount, "file")),
    h("span", { class: "muted small" }, "XXH64"),
  );
  return [h("section", {}, heading, h("ul", {}, ...lines), more)];
}

function itemSection(explained: ItemExplanation): HTMLElement {
  const { processor, item, state, message, ranAt, ranBecause, dueBecause, covers, method, note, reads } = explained;
  const facts: [string, Child[]][] = [
    ["Message", [message]],
    ["Ran", [ranAt && `${dateAndTime(ranAt)}, because ${ranBecause}`]],
    ["Due", [dueBecause && `because ${dueBecause}`]],
    ["Covers", [covers]],
    ["Maintained", [method && (method.maintained ? "yes" : `no, because ${method.because}`)]],
    ["Reads", [reads.join(", ")]],
    [
      "Results",
      [
        ...Object.entries(explained.rows).map(([table, rows]) => `${counted(rows, "row")} of ${table}`),
        ...explained.outputs.map((path) => h("a", { href: address("output", { path }), target: "_blank" }, path)),
      ],
    ],
    [
      "Parameters",
      Object.entries(explained.parameters).map(([name, value]) => h("code", {}, `${name} = ${JSON.stringify(value)}`)),
    ],
    ["Note", [note]],
    ["History", explained.history.map((event) => `${dateAndTime(event.at)}  ${event.message}`)],
  ];
  const entries = facts.flatMap(([name, all]) => {
    const lines = all.filter(Boolean).map((line) => h("p", { class: "message" }, line));
    return lines.length > 0 ? [h("dt", {}, name), h("dd", {}, ...lines)] : [];
  });
  const heading = h("h3", {}, processor, item && h("span", { class: "muted" }, ` ${item}`));
  const badge = h("span", { class: `badge ${state}` }, state);
  return h("section", {}, h("div", { class: "line" }, heading, badge), h("dl", {}, ...entries));
}
