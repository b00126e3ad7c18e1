import type { Snapshot } from "../protocol.js";
import { byId, h, show } from "./dom.js";
import { age, count, counted, dateAndTime } from "./words.js";

let title = "mafw";
let lostAt: number | undefined;

function verdictOf({
  health,
  problemCounts,
  problems,
  sources,
  doubts,
  steps,
}: Snapshot): [tone: string, text: string] {
  if (!health.ok) return ["bad", health.state === "paused" ? "Paused" : "No progress"];
  const standing = (["offline", "failed", "violated", "held"] as const).filter((state) => problemCounts[state] > 0);
  if (standing.length > 0)
    return ["bad", standing.map((state) => `${count(problemCounts[state])} ${state}`).join(", ")];
  if (health.state === "working") return ["busy", "Working"];
  const settling = sources.reduce((sum, source) => sum + source.settling, 0);
  if (settling > 0) return ["busy", `${counted(settling, "file")} arriving`];
  if (steps.some(({ behindSince }) => behindSince !== undefined)) return ["busy", "Working"];
  if (doubts.length > 0) return ["warn", `Caught up, ${counted(doubts.length, "warning")}`];
  // It may be the very file that someone is waiting for.
  const leftOut = problems.some(({ processor }) => sources.some(({ name }) => name === processor));
  return leftOut ? ["warn", `Current, ${count(problemCounts.skipped)} skipped`] : ["good", "All is current"];
}

function announce([tone, text]: [string, string], banner: string | undefined): void {
  document.title = tone === "bad" ? `${text} · ${title}` : title;
  byId("verdict").className = `badge ${tone}`;
  show("verdict", text, () => [text]);
  byId("banner").hidden = banner === undefined;
  show("banner", banner, () => [banner]);
  document.body.classList.toggle("disconnected", lostAt !== undefined);
}

export function showHeader(snapshot: Snapshot): void {
  const { health, sources } = snapshot;
  [title, lostAt] = [snapshot.title, undefined];
  show("title", title, () => [title]);
  const [latest] = sources.flatMap((source) => source.latest ?? []).sort((a, b) => b.at - a.at);
  show("latest", latest, () =>
    latest ? [h("span", { class: "muted" }, "Last file "), h("strong", {}, latest.name), " ", age(latest.at)] : [],
  );
  byId("verdict").title = snapshot.doubts.join("\n");
  announce(verdictOf(snapshot), health.ok ? undefined : health.message);
}

/** Old plots must not pass for current ones. */
export function showLost(): void {
  lostAt ??= Date.now();
  announce(["bad", "Disconnected"], `No word from mafw since ${dateAndTime(lostAt)}. Trying again…`);
}
