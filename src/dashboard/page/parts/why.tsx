import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import type { Explanation, WhyRequest } from "../../protocol.js";
import { useAnswer } from "../core/ask.js";
import { assignment, count, counted } from "../core/words.js";
import { Dialog } from "./dialog.js";
import { ItemFacts } from "./item-facts.js";
import { RunLink } from "./run-link.js";

export const OpenWhy = createContext<(request: WhyRequest) => void>(() => {});

interface WhyButtonProps {
  readonly about: WhyRequest;
  readonly label?: string;
  readonly class?: string;
  readonly children?: ComponentChildren;
}

export function WhyButton({ about, label, class: kind = "link", children = "Why" }: WhyButtonProps): VNode {
  const open = useContext(OpenWhy);
  return (
    <button type="button" class={kind} aria-label={label} onClick={() => open(about)}>
      {children}
    </button>
  );
}

const filesAtFirst = 10;

interface FilesProps {
  readonly title: string;
  readonly files: Explanation["files"];
  /** The answer holds only the first of many. */
  readonly total: number;
}

function Files({ title, files, total }: FilesProps): VNode | null {
  const [isOpen, setOpen] = useState(false);
  const shown = isOpen ? files : files.slice(0, filesAtFirst);
  if (total === 0) return null;
  return (
    <section>
      <div class="line">
        <h3>{title}</h3>
        <span class="muted small" title="XXH64">
          checksum
        </span>
      </div>
      {/* Before the list, so that the button stays in sight when the list grows. */}
      <div class="why-more bar">
        {files.length > filesAtFirst && (
          <button type="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            {isOpen ? "Show fewer" : `Show ${total > files.length ? "the first" : "all"} ${count(files.length)}`}
          </button>
        )}
        {total > files.length && (
          <p class="muted small">
            <code>mafw why</code> lists all {count(total)}.
          </p>
        )}
      </div>
      <ul class="why-files">
        {shown.map(({ name, checksum, source }) => (
          <li class="line small">
            {source ? <RunLink file={name} /> : <span>{name}</span>}
            <code class="muted">{checksum}</code>
          </li>
        ))}
      </ul>
    </section>
  );
}

function Steps({ steps }: Pick<Explanation, "steps">): VNode {
  return (
    <section>
      <h3>Made through</h3>
      <ol class="why-steps">
        {steps.map(({ processor, items, certain, parameters, filter, files }) => (
          <li>
            <details>
              <summary>
                {processor}{" "}
                <span class="muted small">
                  {!certain && "perhaps, "}
                  {counted(items, "item")}
                </span>
              </summary>
              {[
                ...Object.entries(parameters).map(assignment),
                ...(filter ? [`Filter: ${filter}`] : []),
                ...Object.entries(files).map(([name, checksum]) => `Uses ${name} (${checksum})`),
              ].map((line) => (
                <p class="message">
                  <code>{line}</code>
                </p>
              ))}
            </details>
          </li>
        ))}
      </ol>
    </section>
  );
}

function Provenance({ explanation }: { explanation: Explanation }): VNode {
  const { kind, files, fileCount, uncertainCount, steps, doubts, excluded } = explanation;
  const certainCount = fileCount - uncertainCount;
  return (
    <>
      <Files
        title={`${kind === "input" ? "" : "Comes from "}${counted(certainCount, "file")}`}
        files={files.filter(({ certain }) => certain)}
        total={certainCount}
      />
      <Files
        title={`May have come from ${counted(uncertainCount, "file")}`}
        files={files.filter(({ certain }) => !certain)}
        total={uncertainCount}
      />
      {[...doubts, ...(excluded ? [`Marks exclude ${counted(excluded, "file")}.`] : [])].map((doubt) => (
        <p class="why-doubt muted small">{doubt}</p>
      ))}
      {steps.length > 0 && <Steps steps={steps} />}
    </>
  );
}

export function WhyDialog({ about, onClose }: { about: WhyRequest; onClose: () => void }): VNode {
  const { value, error, busy } = useAnswer<Explanation>("why", about);
  const title = "table" in about ? `${about.table}, row ${about.key}` : "file" in about ? about.file : about.output;
  return (
    <Dialog id="why" title={title} onClose={onClose}>
      {busy || !value ? (
        <p>{error ?? "Looking it up…"}</p>
      ) : (
        <>
          <p>{value.summary}</p>
          {value.mark?.note && <p class="message">Note: {value.mark.note}</p>}
          <Provenance explanation={value} />
          {value.items.map((explained) => (
            <ItemFacts explained={explained} />
          ))}
        </>
      )}
    </Dialog>
  );
}
