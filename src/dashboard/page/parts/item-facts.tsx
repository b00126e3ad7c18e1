import { type ComponentChild, Fragment, type VNode } from "preact";
import type { ItemExplanation } from "../../protocol.js";
import { address } from "../core/address.js";
import { assignment, counted, dateAndTime } from "../core/words.js";
import { Name } from "./name.js";

/** What a step did with one item, why, and with which parameters. */
export function ItemFacts({ explained }: { explained: ItemExplanation }): VNode {
  const { message, ranAt, ranBecause, dueBecause, covers, method, note, reads, rows, outputs, parameters } = explained;
  const facts: [string, ComponentChild[]][] = [
    ["Message", [message]],
    ["Ran", [ranAt && `${dateAndTime(ranAt)}, because ${ranBecause}`]],
    ["Due", [dueBecause && `because ${dueBecause}`]],
    ["Covers", [covers]],
    [
      "Updates",
      [method && (method.maintained ? "read only what has changed" : `read all rows, because ${method.because}`)],
    ],
    ["Reads", [reads.join(", ")]],
    [
      "Results",
      [
        ...Object.entries(rows).map(([table, size]) => `${counted(size, "row")} of ${table}`),
        ...outputs.map((path) => (
          <a href={address("output", { path })} target="_blank" rel="noreferrer">
            {path}
          </a>
        )),
      ],
    ],
    ["Parameters", Object.entries(parameters).map((parameter) => <code>{assignment(parameter)}</code>)],
    ["Note", [note]],
    ["History", explained.history.map((event) => `${dateAndTime(event.at)}  ${event.message}`)],
  ];
  return (
    <section class="item-facts">
      <div class="line">
        <h3>
          {explained.processor}{" "}
          <span class="muted">
            <Name text={explained.item} />
          </span>
        </h3>
        <span class={`badge ${explained.state}`}>{explained.state}</span>
      </div>
      <dl>
        {facts
          .filter(([, lines]) => lines.some(Boolean))
          .map(([name, lines]) => (
            <Fragment key={name}>
              <dt>{name}</dt>
              <dd>{lines.map((line) => line && <p class="message">{line}</p>)}</dd>
            </Fragment>
          ))}
      </dl>
    </section>
  );
}
