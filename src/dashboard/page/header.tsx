import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Snapshot } from "../protocol.js";
import { linkTo } from "./core/address.js";
import type { Connection } from "./core/live.js";
import { count, counted, dateAndTime } from "./core/words.js";
import { Age } from "./parts/time.js";
import { type View, views } from "./views/index.js";

type Verdict = [tone: string, text: string];

function verdictOf({ health, problemCounts, problems, sources, doubts, steps }: Snapshot): Verdict {
  if (!health.ok) return ["bad", health.state === "paused" ? "Paused" : "No progress"];
  const standing = (["offline", "failed", "held"] as const)
    .filter((state) => problemCounts[state] > 0)
    .map((state) => `${count(problemCounts[state])} ${state}`);
  if (problemCounts.violated > 0) standing.push(counted(problemCounts.violated, "violation"));
  if (sources.some(({ quietSince }) => quietSince !== undefined))
    standing.push(standing.length > 0 ? "no new data" : "No new data");
  if (standing.length > 0) return ["bad", standing.join(", ")];
  const logs = sources.reduce((sum, { following }) => sum + (following?.files ?? 0), 0);
  const arriving = sources.reduce((sum, { settling, following }) => sum + settling - (following?.settling ?? 0), 0);
  // Each new line is a moment's work, which must not make the badge flicker.
  const keepsUp = steps.every(({ counts }) => counts.waiting <= logs);
  if (logs > 0 && arriving === 0 && keepsUp && doubts.length === 0)
    return ["busy", `Following ${counted(logs, "log")}`];
  if (health.state === "working") return ["busy", "Working"];
  if (arriving > 0) return ["busy", `${counted(arriving, "file")} arriving`];
  if (steps.some(({ behindSince }) => behindSince !== undefined)) return ["busy", "Working"];
  if (doubts.length > 0) return ["warn", `Caught up, ${counted(doubts.length, "warning")}`];
  if (sources.length > 0 && sources.every(({ files }) => files === 0)) return ["", "No files yet"];
  // It may be the very file that someone is waiting for.
  const leftOut = problems.some(({ processor }) => sources.some(({ name }) => name === processor));
  return leftOut ? ["warn", `Current, ${count(problemCounts.skipped)} skipped`] : ["good", "All is current"];
}

function bannerOf({ health, sources }: Snapshot): string {
  if (!health.ok) return health.message;
  return sources
    .flatMap(({ folder, quietSince }) =>
      quietSince === undefined ? [] : `No new data in the folder "${folder}" since ${dateAndTime(quietSince)}.`,
    )
    .join(" ");
}

// A browser grants it only on a click. Where it refuses, as on phones, the plots still fill its window.
const fillScreen = (): void => void document.documentElement.requestFullscreen?.().catch(() => {});

export function Header({ snapshot, lostAt, view }: Connection & { view: View }): VNode {
  const title = snapshot?.title ?? "mafw";
  // Old plots must not pass for current ones.
  const [tone, verdict] = lostAt ? ["bad", "Disconnected"] : snapshot ? verdictOf(snapshot) : ["", "Connecting"];
  const banner = lostAt
    ? `No word from mafw since ${dateAndTime(lostAt)}. Trying again…`
    : snapshot && bannerOf(snapshot);
  const [latest] = (snapshot?.sources ?? []).flatMap((source) => source.latest ?? []).sort((a, b) => b.at - a.at);
  useEffect(() => {
    document.title = [tone === "bad" && verdict, view !== views[0] && view.title, title].filter(Boolean).join(" · ");
    document.body.classList.toggle("disconnected", lostAt !== undefined);
  }, [tone, verdict, view, title, lostAt]);
  return (
    <>
      <header>
        <h1>
          <img src="icon.svg" alt="" width="24" height="24" />
          {title}
        </h1>
        <p id="verdict" class={`badge ${tone}`} role="status" title={snapshot?.doubts.join("\n")}>
          {verdict}
        </p>
        <p id="latest">
          {latest && (
            <>
              <span class="muted">Last file</span> <strong>{latest.name}</strong> <Age at={latest.at} />
            </>
          )}
        </p>
        <nav aria-label="Views">
          {views
            .filter(({ under }) => !under)
            .map(({ name, title }) => (
              <a
                key={name}
                href={linkTo(name)}
                aria-current={name === (view.under ?? view.name) ? "page" : undefined}
                onClick={name === "monitor" ? fillScreen : undefined}
              >
                {title}
              </a>
            ))}
        </nav>
      </header>
      {banner && (
        <p id="banner" role="alert">
          {banner}
        </p>
      )}
    </>
  );
}
