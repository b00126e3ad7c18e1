import { Fragment, type VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Explanation } from "../../protocol.js";
import type { RunDetails, RunTable } from "../../run-protocol.js";
import { Chart } from "../chart/chart.js";
import { linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import { useSnapshot } from "../core/live.js";
import { count, counted, dateAndTime, fileSize, rounded, shortTime } from "../core/words.js";
import { alignmentsOf, titleOf, ValueCell } from "../parts/grid.js";
import { ItemFacts } from "../parts/item-facts.js";
import { MarkButtons } from "../parts/mark-buttons.js";
import { Name } from "../parts/name.js";
import { Notice } from "../parts/notice.js";
import { byResult, OutputCard } from "../parts/output-card.js";

type Fact = readonly [name: string, value: string | number | null | undefined];

/** Each costs a read of its rows. Further plots zoom on their own pages. */
const mostCharts = 4;

function Facts({ title, facts }: { title: string; facts: readonly Fact[] }): VNode {
  return (
    <section class="card" aria-label={title}>
      <h2>{title}</h2>
      <dl>
        {facts.map(([name, value]) => (
          <Fragment>
            <dt>{name}</dt>
            <dd class="message" title={typeof value === "number" ? String(value) : undefined}>
              {typeof value === "number" ? rounded(value) : value}
            </dd>
          </Fragment>
        ))}
      </dl>
    </section>
  );
}

function factsOf({ isPreamble, columns, rows, size }: RunTable): Fact[] {
  if (!isPreamble) return columns.map((column, at) => [titleOf(column), rows[0]?.[at]]);
  const [key = 0, value = 1] = ["key", "value"].map((wanted) => columns.findIndex(({ name }) => name === wanted));
  const facts = rows.map((cells): Fact => [String(cells[key] ?? ""), cells[value]]);
  return size > rows.length ? [...facts, ["…", `and ${count(size - rows.length)} more in its table`]] : facts;
}

function FirstRows({ table, source, file }: { table: RunTable; source: string; file: string }): VNode {
  const { name, size, columns, rows, fileColumn } = table;
  const alignments = alignmentsOf(rows);
  return (
    <section class="card" aria-label={name}>
      <div class="line">
        <h2>{name}</h2>
        <a class="small" href={linkTo("overlay", { source, file, table: name })} aria-label={`Plot ${name}`}>
          Plot
        </a>
        <a class="small" href={linkTo("tables", { table: name, [`filter.${fileColumn}`]: `=${file}` })}>
          {size > rows.length ? `All ${counted(size, "row")}` : "Open in Tables"}
        </a>
      </div>
      <div class="grid">
        <table>
          <thead>
            <tr>
              {columns.map((column, at) => (
                <th scope="col" class={alignments[at]}>
                  {titleOf(column)}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((cells) => (
              <tr>
                {cells.map((cell, at) => (
                  <ValueCell cell={cell} class={alignments[at]} />
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}

/** It costs more than the rest of the page, so it is looked up only when opened. */
function Steps({ file }: { file: string }): VNode {
  const [open, setOpen] = useState(false);
  const { value, error } = useAnswer<Explanation>("why", open ? { file } : undefined, { live: true });
  return (
    <details id="steps" class="card" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>What each processor did with it, and with which parameters</summary>
      {!value && <p class="muted">{error ?? "Looking it up…"}</p>}
      {value?.items.map((explained) => (
        <ItemFacts explained={explained} />
      ))}
    </details>
  );
}

function History({ history }: RunDetails): VNode {
  return (
    <section class="card" aria-label="History">
      <h2>History</h2>
      <ol class="events">
        {history.map(({ at, step, kind, message }) => (
          <li>
            <time title={dateAndTime(at)}>{shortTime(at)}</time>
            <p>
              {step} <span class={`toned ${kind}`}>{kind}:</span> <span class="muted">{message}</span>
            </p>
          </li>
        ))}
        {history.length === 0 && <li class="muted">None of the recent events names it.</li>}
      </ol>
    </section>
  );
}

function Heading({ run, onMarked }: { run: RunDetails; onMarked: () => void }): VNode {
  const { source, name, state, note, problems } = run;
  const canMark = useSnapshot()?.canMark;
  const heading = useRef<HTMLHeadingElement>(null);
  // The link that led here is gone, and the keyboard would start again from the top.
  useEffect(() => heading.current?.focus({ preventScroll: true }), []);
  return (
    <section id="run-heading" class="card">
      <div class="bar">
        <h2 class="grow" ref={heading} tabIndex={-1}>
          <Name text={name} /> <span class={`badge ${state}`}>{state}</span>
        </h2>
        {canMark && <MarkButtons source={source} files={[name]} marks={[run]} onMarked={onMarked} />}
      </div>
      {state === "excluded" && <p class="muted">Its results are in no table, summary or plot.</p>}
      {note && <p class="note message">{note}</p>}
      {problems.map(({ step, state, message }) => (
        <p class="message">
          <span class={`toned ${state}`}>{`${step} ${state}:`}</span> {message}
        </p>
      ))}
    </section>
  );
}

function Details({ file, source }: { file: string; source: string | undefined }): VNode | null {
  const { value: run, error, refresh } = useAnswer<RunDetails>("run", { source, file }, { live: true });
  if (!run) return error ? <Notice title={file}>{error}</Notice> : null;
  const { columns, cells, tables, outputs, bytes } = run;
  const isList = ({ isPreamble, size }: RunTable): boolean => isPreamble || size === 1;
  // A run that no step draws gets the plot that Explore would start with.
  const sketched = outputs.some(({ isImage }) => isImage)
    ? undefined
    : tables.find((table) => !isList(table) && alignmentsOf(table.rows).includes("number"));
  const facts: Fact[] = [
    ...columns.flatMap((column, at): Fact[] =>
      column.group || cells[at] === null ? [] : [[titleOf(column), cells[at]]],
    ),
    ["updated", dateAndTime(run.updatedAt)],
    ["size", bytes === undefined || Number.isNaN(bytes) ? undefined : fileSize(bytes)],
    ["checksum", run.checksum],
  ];
  return (
    <>
      <Heading run={run} onMarked={refresh} />
      <div class="stack">
        {outputs.length > 0 && (
          <section class="outputs" aria-label="Plots">
            {byResult(outputs).map((formats, at) => (
              <OutputCard key={formats[0].path} formats={formats} zooms={at < mostCharts} />
            ))}
          </section>
        )}
        {sketched && (
          <section class="card output" aria-label={`Plot of ${sketched.name}`}>
            <Chart of={{ source: run.source, file, table: sketched.name }} />
          </section>
        )}
        {tables.map(
          (table) => !isList(table) && <FirstRows key={table.name} table={table} source={run.source} file={file} />,
        )}
        <History {...run} />
        <Steps file={file} />
      </div>
      <aside class="stack">
        <Facts title="File" facts={facts.filter(([, value]) => value !== undefined)} />
        {tables
          .filter(isList)
          .toSorted((a, b) => +a.isPreamble - +b.isPreamble)
          .map((table) => (
            <Facts key={table.name} title={table.name} facts={factsOf(table)} />
          ))}
      </aside>
    </>
  );
}

export function Run({ query }: ViewProps): VNode {
  return (
    <main id="run">
      <Details
        key={String([query.get("source"), query.get("file")])}
        file={query.get("file") ?? ""}
        source={query.get("source") ?? undefined}
      />
    </main>
  );
}
