import type { VNode } from "preact";
import type { ColumnView } from "../../protocol.js";
import { mostChosen, type RunCounts, type RunRow, type RunsPage, runStates } from "../../run-protocol.js";
import { changed, choose, currentAddress, linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import { useSnapshot } from "../core/live.js";
import { count, dateAndTime, shortTime } from "../core/words.js";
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
import { MarkButtons } from "../parts/mark-buttons.js";
import { Notice } from "../parts/notice.js";
import { Pager, rangeInWords } from "../parts/pager.js";
import { RunLink } from "../parts/run-link.js";
import { TextChoice } from "../parts/text-choice.js";

const fixed = (name: string): ColumnView => ({ name, unit: undefined });
const sum = (counts: RunCounts): number => Object.values(counts).reduce((all, one) => all + one, 0);

/** The chosen runs stay in the address while the list is searched and paged. */
function pick(files: readonly string[], picked: boolean): void {
  const before = currentAddress().query.getAll("pick");
  const after = picked ? [...new Set([...before, ...files])] : before.filter((file) => !files.includes(file));
  choose({ pick: after.slice(0, mostChosen) }, "replace");
}

function StateButtons({ query, counts }: ViewProps & { counts: RunCounts }): VNode {
  const chosen = query.get("state") ?? undefined;
  const button = (state: string | undefined, runs: number): VNode => (
    <button
      key={state ?? "all"}
      type="button"
      class={`chip ${state ?? "busy"}`}
      aria-pressed={state === chosen}
      onClick={() => choose({ state, offset: undefined })}
    >
      {state ?? "all"} <span>{count(runs)}</span>
    </button>
  );
  return (
    <>
      {button(undefined, sum(counts))}
      {runStates.filter((state) => counts[state] || state === chosen).map((state) => button(state, counts[state] ?? 0))}
      <button
        type="button"
        class="chip busy"
        aria-pressed={query.has("noted")}
        onClick={() => choose({ noted: query.has("noted") ? undefined : "", offset: undefined })}
      >
        with a note
      </button>
    </>
  );
}

interface ChosenProps {
  readonly source: string;
  readonly files: readonly string[];
  readonly rows: readonly RunRow[];
  readonly onMarked: () => void;
}

function Chosen({ source, files, rows, onMarked }: ChosenProps): VNode {
  const marks = rows.filter(({ name }) => files.includes(name));
  const canMark = useSnapshot()?.canMark;
  if (files.length === 0) return <p class="muted small">Tick runs to overlay {canMark && "or mark "}them.</p>;
  return (
    <>
      <strong title={files.join("\n")}>
        {count(files.length)} chosen{files.length === mostChosen && ", which is the most"}
      </strong>
      <a class="button primary" href={linkTo("overlay", { source, file: files })}>
        Overlay
      </a>
      {canMark && (
        <MarkButtons
          source={source}
          files={files}
          marks={marks.length === files.length ? marks : undefined}
          onMarked={onMarked}
        />
      )}
      <button type="button" onClick={() => [pick(files, false), focusRows()]}>
        Choose none
      </button>
    </>
  );
}

function SourceRuns({ query }: ViewProps): VNode {
  const sources = useSnapshot()?.sources ?? [];
  const asked = changed(query, { pick: undefined });
  const narrowing = changed(asked, { sort: undefined, descending: undefined, offset: undefined, state: undefined });
  const page = useAnswer<RunsPage>("runs", asked, { live: true });
  const counts = useAnswer<RunCounts>("run-counts", narrowing, { live: true });
  const source = useLast(page.value?.source) ?? "";
  const lastCounts = useLast(counts.value);
  const columns = useLast(page.value?.columns) ?? [];
  const { rows = [], more = false } = page.value ?? {};
  const alignments = useLast(rows.length > 0 ? alignmentsOf(rows.map(({ cells }) => cells)) : undefined) ?? [];
  const [offset, state, picked] = [Number(query.get("offset")), query.get("state"), query.getAll("pick")];
  const total =
    counts.busy || !counts.value ? undefined : state ? counts.value[state as keyof RunCounts] : sum(counts.value);
  const range = useLast(page.busy ? undefined : page.error ? "" : rangeInWords(offset, rows.length, total, "run"));
  const isNarrowed =
    Object.keys(filtersOf(query)).length > 0 || ["search", "state", "noted"].some((name) => query.has(name));
  const names = rows.map(({ name }) => name);
  const hasNotes = rows.some(({ note }) => note);
  const empty = isNarrowed || offset > 0 ? "No run matches." : "No file has arrived yet.";
  if (page.value?.rows.length === 0 && !page.busy && !isNarrowed && offset === 0 && sources.length === 1)
    return <Notice title="No runs yet">Each file that arrives in {sources[0]?.folder} is listed here.</Notice>;
  return (
    <section class="card listing" aria-label="Runs">
      <div class="bar">
        {sources.length > 1 && (
          <select
            aria-label="Source"
            value={source}
            onChange={({ currentTarget }) => choose(new URLSearchParams({ source: currentTarget.value }))}
          >
            {sources.map(({ name, folder }) => (
              <option value={name}>{`${folder} (${name})`}</option>
            ))}
          </select>
        )}
        <TextChoice query={query} name="search" label="Search names and notes" class="search" />
        {lastCounts && <StateButtons query={query} counts={lastCounts} />}
        {isNarrowed && (
          <button
            type="button"
            onClick={() => {
              choose({ ...noFilters(query), search: undefined, state: undefined, noted: undefined });
              focusRows();
            }}
          >
            Clear filters
          </button>
        )}
      </div>
      <div id="runs-bar" class="bar">
        <div class="bar grow">
          <Chosen source={source} files={picked} rows={rows} onMarked={() => [page.refresh(), counts.refresh()]} />
        </div>
        <span class="muted">{range}</span>
        <Pager offset={offset} more={more} total={total} />
      </div>
      <Grid busy={page.busy} page={String(asked)} message={page.error ?? (page.value?.rows.length === 0 && empty)}>
        <thead>
          <tr>
            <th class="narrow">
              <input
                type="checkbox"
                aria-label="Choose all on this page"
                checked={names.length > 0 && names.every((name) => picked.includes(name))}
                indeterminate={
                  names.some((name) => picked.includes(name)) && names.some((name) => !picked.includes(name))
                }
                onChange={() => pick(names, !names.some((name) => picked.includes(name)))}
              />
            </th>
            <SortHeading query={query} column={fixed("file")} />
            <SortHeading query={query} column={fixed("state")} />
            {hasNotes && <th scope="col">note</th>}
            {columns.map((column, at) => (
              <SortHeading key={column.name} query={query} column={column} class={alignments[at]} />
            ))}
            <SortHeading query={query} column={fixed("updated")} class="number" />
          </tr>
          <tr>
            <td />
            <FilterCell query={query} column={fixed("file")} />
            <td colSpan={hasNotes ? 2 : 1} />
            {columns.map((column, at) => (
              <FilterCell key={column.name} query={query} column={column} class={alignments[at]} />
            ))}
            <td />
          </tr>
        </thead>
        <tbody>
          {rows.map(({ name, state, updatedAt, note, cells }) => (
            <tr key={name} class={picked.includes(name) ? "picked" : undefined}>
              <td>
                <input
                  type="checkbox"
                  aria-label={`Choose ${name}`}
                  checked={picked.includes(name)}
                  disabled={picked.length >= mostChosen && !picked.includes(name)}
                  onChange={({ currentTarget }) => pick([name], currentTarget.checked)}
                />
              </td>
              <th scope="row">
                <RunLink source={source} file={name} />
              </th>
              <td>
                <span class={`badge ${state}`}>{state}</span>
              </td>
              {hasNotes && (
                <td class="note" title={note}>
                  {note}
                </td>
              )}
              {cells.map((cell, at) => (
                <ValueCell cell={cell} class={alignments[at]} />
              ))}
              <td class="number">
                <time title={dateAndTime(updatedAt)}>{shortTime(updatedAt)}</time>
              </td>
            </tr>
          ))}
        </tbody>
      </Grid>
    </section>
  );
}

export const Runs = ({ query }: ViewProps): VNode => (
  <main id="runs">
    {useSnapshot()?.sources.length === 0 ? (
      <Notice title="No runs">A run is a file that an Importer takes, and no folder is watched.</Notice>
    ) : (
      <SourceRuns key={query.get("source")} query={query} />
    )}
  </main>
);
