import type { HistoryEvent, ProblemView, Snapshot, SourceView } from "../protocol.js";
import { byId, h, show } from "./dom.js";
import { drawGraph } from "./graph.js";
import { showPlots } from "./plots.js";
import { whyButton } from "./why.js";
import { count, counted, dateAndTime, shortTime } from "./words.js";

function problem({ processor, item, state, message, remedy, command, more }: ProblemView): HTMLElement {
  return h(
    "li",
    {},
    h(
      "p",
      { class: "message" },
      h("span", { class: `badge ${state}` }, state),
      " ",
      h("strong", {}, item || processor),
      item && h("span", { class: "muted" }, ` in ${processor}`),
    ),
    h("p", { class: "message" }, message),
    h("p", { class: "muted small" }, `${remedy} `, command && h("code", { class: "command" }, command)),
    more > 0 && h("p", { class: "small" }, `And ${count(more)} more ${state}, which mafw status --json lists.`),
  );
}

function source({
  name,
  folder,
  offline,
  scanning,
  noticing,
  files,
  settling,
  settlingNames,
}: SourceView): HTMLElement {
  const [tone, state] = offline
    ? ["bad", "offline"]
    : noticing === "polling"
      ? ["good", "polling"]
      : scanning
        ? ["busy", "scanning"]
        : ["good", "watching"];
  const names = `${settlingNames.join(", ")}${settling > settlingNames.length ? ", …" : ""}`;
  return h(
    "li",
    {},
    h("div", { class: "line" }, h("strong", {}, folder), h("span", { class: `badge ${tone}` }, state)),
    h("p", { class: "muted small message" }, `${name}: ${offline ?? counted(files, "file")}`),
    settling > 0 && h("p", { class: "toned warn small message" }, `${count(settling)} settling: ${names}`),
  );
}

function event({ at, step, item, kind, message }: HistoryEvent, sources: readonly string[]): HTMLElement {
  const isFile = item && kind !== "removed" && sources.includes(step);
  return h(
    "li",
    { title: message },
    h("time", { title: dateAndTime(at) }, shortTime(at)),
    h(
      "p",
      {},
      `${step} `,
      (kind !== "processed" || !item) && h("span", { class: `toned ${kind}` }, kind === "recipe" ? "changed" : kind),
      " ",
      isFile
        ? whyButton(item, { file: item }, { "data-key": `${at} ${item}` })
        : h("span", { class: "muted" }, item ?? message.split(", such as ")[0]),
    ),
  );
}

export function showOverview(snapshot: Snapshot): void {
  const { problemCounts, sources, steps, events } = snapshot;
  // A skipped item may stand for good, and must not push the plots aside.
  const skipped = snapshot.problems.filter(({ state }) => state === "skipped");
  const problems = snapshot.problems.filter(({ state }) => state !== "skipped");
  const none = (text: string): HTMLElement[] => [h("li", { class: "muted" }, text)];
  const names = sources.map(({ name }) => name);
  byId("problems-section").hidden = problems.length === 0;
  show("problems", problems, () => problems.map(problem));
  byId("skipped-section").hidden = skipped.length === 0;
  show("skipped-count", problemCounts.skipped, (items) => [`${counted(items, "item")} skipped`]);
  show("skipped", skipped, () => skipped.map(problem));
  show("sources", sources, () => (sources.length > 0 ? sources.map(source) : none("No folder is watched.")));
  show("graph", steps, drawGraph);
  show("activity", events, () => (events.length > 0 ? events.map((one) => event(one, names)) : none("Nothing yet.")));
  showPlots(snapshot);
}
