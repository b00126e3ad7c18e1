import type { VNode } from "preact";
import type { HistoryEvent, ProblemView, SourceView } from "../../protocol.js";
import { linkTo } from "../core/address.js";
import { useSnapshot } from "../core/live.js";
import { count, counted, dateAndTime, shortTime } from "../core/words.js";
import { behindSinceOf, Loading, NoPlots } from "../parts/latest-plots.js";
import { Name } from "../parts/name.js";
import { byResult, type Formats, OutputCard } from "../parts/output-card.js";
import { RunLink } from "../parts/run-link.js";
import { StepGraph } from "../parts/step-graph.js";

function Problem({ processor, item, source, state, message, remedy, command, more }: ProblemView): VNode {
  return (
    <li>
      <p class="message">
        <span class={`badge ${state}`}>{state}</span>{" "}
        <strong>{source ? <RunLink source={source} file={item} /> : item || processor}</strong>
        {item && <span class="muted"> in {processor}</span>}
      </p>
      <p class="message">{message}</p>
      <p class="muted small">
        {remedy} {command && <code class="command">{command}</code>}
      </p>
      {more > 0 && <p class="small">{`And ${count(more)} more ${state}, which mafw status --json lists.`}</p>}
    </li>
  );
}

const listed = (files: number, doing: string, names: readonly string[]): string =>
  `${count(files)} ${doing}: ${[...names, ...(files > names.length ? ["…"] : [])].join(", ")}`;

function Source(source: SourceView): VNode {
  const { name, folder, offline, scanning, noticing, files, following } = source;
  const [tone, state] = offline
    ? ["bad", "offline"]
    : source.quietSince !== undefined
      ? ["bad", "quiet"]
      : noticing === "polling"
        ? ["good", "polling"]
        : scanning
          ? ["busy", "scanning"]
          : ["good", "watching"];
  const settling = source.settling - (following?.settling ?? 0);
  const names = source.settlingNames.filter((file) => !following?.names.includes(file));
  return (
    <li>
      <div class="line">
        <strong>
          <Name text={folder} />
        </strong>
        <span class={`badge ${tone}`}>{state}</span>
      </div>
      <p class="muted small message">{`${name}: ${offline ?? counted(files, "file")}`}</p>
      {following && <p class="toned busy small message">{listed(following.files, "following", following.names)}</p>}
      {settling > 0 && <p class="toned warn small message">{listed(settling, "settling", names)}</p>}
    </li>
  );
}

const plainWords: Partial<Record<HistoryEvent["kind"], string>> = {
  recipe: "changed",
  trashed: "put away the outdated",
  "set-aside": "set aside",
};

function Activity({ event, sources }: { event: HistoryEvent; sources: readonly SourceView[] }): VNode {
  const { at, step, item, kind, message } = event;
  const isFile = item && kind !== "removed" && sources.some(({ name }) => name === step);
  return (
    <li title={kind === "trashed" ? "No step makes it any more. mafw trash can bring it back for 7 days." : message}>
      <time title={dateAndTime(at)}>{shortTime(at)}</time>
      <p>
        {step} {(kind !== "processed" || !item) && <span class={`toned ${kind}`}>{plainWords[kind] ?? kind}</span>}{" "}
        {isFile ? (
          <RunLink source={step} file={item} />
        ) : (
          <span class="muted">{item ?? message.split(", such as ")[0]}</span>
        )}
      </p>
    </li>
  );
}

/** The snapshot has the summaries first. Each step's newest keep that order, so that a step with a plot per file does not bury the summaries. */
const rank = ([{ isImage, newest }]: Formats): number => (isImage ? 0 : 2) + (newest ? 0 : 1);

export function Overview(): VNode {
  const snapshot = useSnapshot();
  if (!snapshot) return <Loading />;
  const { problemCounts, sources, steps, events, outputs } = snapshot;
  // A skipped item may stand for good, and must not push the plots aside.
  const skipped = snapshot.problems.filter(({ state }) => state === "skipped");
  const problems = snapshot.problems.filter(({ state }) => state !== "skipped");
  return (
    <main id="overview">
      <div class="stack">
        {problems.length > 0 && (
          <section class="card">
            <h2>Problems</h2>
            <ul id="problems">
              {problems.map((problem) => (
                <Problem {...problem} />
              ))}
            </ul>
          </section>
        )}
        {outputs.length === 0 ? (
          <NoPlots {...snapshot} />
        ) : (
          <section id="plots" class="outputs" aria-label="Latest plots">
            {byResult(outputs)
              .toSorted((a, b) => rank(a) - rank(b))
              .map((formats) => (
                <OutputCard
                  key={formats[0].path}
                  formats={formats}
                  small={!formats[0].newest}
                  behindSince={behindSinceOf(formats[0], snapshot)}
                />
              ))}
          </section>
        )}
        {outputs.some(({ newest }) => !newest) && (
          <p class="small muted">
            These are the newest. <a href={linkTo("outputs")}>See all outputs</a>
          </p>
        )}
      </div>
      <aside class="stack">
        <section class="card">
          <h2>Sources</h2>
          <ul id="sources">
            {sources.map((source) => (
              <Source key={source.name} {...source} />
            ))}
            {sources.length === 0 && <li class="muted">No folder is watched.</li>}
          </ul>
        </section>
        {skipped.length > 0 && (
          <details class="card small">
            <summary>{counted(problemCounts.skipped, "item")} skipped</summary>
            <ul id="skipped">
              {skipped.map((problem) => (
                <Problem {...problem} />
              ))}
            </ul>
          </details>
        )}
        <section class="card">
          <h2>Processors</h2>
          <StepGraph steps={steps} />
        </section>
        <section class="card">
          <h2>Activity</h2>
          <ol id="activity" class="events">
            {events.map((event) => (
              <Activity key={`${event.at} ${event.step} ${event.kind} ${event.item}`} event={event} sources={sources} />
            ))}
            {events.length === 0 && <li class="muted">Nothing yet.</li>}
          </ol>
        </section>
      </aside>
    </main>
  );
}
