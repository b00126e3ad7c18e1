import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import type { Explanation, WhyRequest } from "../../protocol.js";
import { useAnswer } from "../core/ask.js";
import { count, counted } from "../core/words.js";
import { Dialog } from "./dialog.js";
import { ItemFacts } from "./item-facts.js";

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

function Files({ files, fileCount }: Explanation): VNode {
  return (
    <section>
      <div class="line">
        <h3>{counted(fileCount, "file")}</h3>
        <span class="muted small">XXH64</span>
      </div>
      <ul>
        {files.map(({ name, checksum }) => (
          <li class="line small">
            <WhyButton about={{ file: name }}>{name}</WhyButton>
            <code class="muted">{checksum}</code>
          </li>
        ))}
      </ul>
      {fileCount > files.length && <p class="muted small">and {count(fileCount - files.length)} more</p>}
    </section>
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
          {value.files.length > 0 && <Files {...value} />}
          {value.items.map((explained) => (
            <section>
              <div class="line">
                <h3>
                  {explained.processor} <span class="muted">{explained.item}</span>
                </h3>
                <span class={`badge ${explained.state}`}>{explained.state}</span>
              </div>
              <ItemFacts explained={explained} />
            </section>
          ))}
        </>
      )}
    </Dialog>
  );
}
