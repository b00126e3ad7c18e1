import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { outputsPerPage, type StepOutputs } from "../../protocol.js";
import { linkTo, type ViewProps } from "../core/address.js";
import { useAnswer } from "../core/ask.js";
import { useSnapshot } from "../core/live.js";
import { count, counted } from "../core/words.js";
import { useLast } from "../parts/grid.js";
import { NoPlots } from "../parts/latest-plots.js";
import { Notice } from "../parts/notice.js";
import { byResult, OutputCard } from "../parts/output-card.js";
import { Pager, rangeInWords } from "../parts/pager.js";
import { TextChoice } from "../parts/text-choice.js";

export function Outputs({ query }: ViewProps): VNode {
  const snapshot = useSnapshot();
  const { value, error, busy } = useAnswer<StepOutputs[]>("outputs", query, { live: true });
  const steps = useLast(value);
  const [chosen, search, offset] = [query.get("step"), query.get("search") ?? undefined, Number(query.get("offset"))];
  useLayoutEffect(() => void scrollTo(0, 0), [chosen, offset]);
  if (!steps) return <main>{error && <Notice title="No outputs">{error}</Notice>}</main>;
  if (steps.length === 0) return <main>{snapshot && <NoPlots {...snapshot} />}</main>;
  const all = steps.reduce((sum, { files }) => sum + files, 0);
  const files = steps.find(({ step }) => step === chosen)?.files ?? 0;
  const shown = error ? [] : steps.filter(({ outputs }) => outputs.length > 0);
  const link = (step: string | undefined, files: number): VNode => (
    <a
      key={step}
      href={linkTo("outputs", { step, search })}
      aria-current={(step ?? null) === chosen ? "page" : undefined}
    >
      {step ?? "All processors"} <span class="small">{count(files)}</span>
    </a>
  );
  return (
    <main id="outputs" class="with-list">
      <nav aria-label="Processors">
        {link(undefined, all)}
        {steps.map(({ step, files }) => link(step, files))}
      </nav>
      <div class="stack">
        <div id="outputs-bar" class="bar">
          <TextChoice query={query} name="search" label="Search paths" class="search" />
          <span class="muted grow">
            {chosen === null
              ? counted(all, "file")
              : rangeInWords(offset, Math.max(0, Math.min(outputsPerPage, files - offset)), files, "file")}
          </span>
          {chosen !== null && (
            <Pager offset={offset} more={offset + outputsPerPage < files} size={outputsPerPage} total={files} />
          )}
        </div>
        {shown.length === 0 && <Notice title="No output matches">{error}</Notice>}
        <div class="gallery" aria-busy={busy}>
          {shown.map(({ step, files, outputs }) => (
            <section key={step} aria-label={step}>
              <div class="line">
                <h3>{step}</h3>
                {chosen === null && outputs.length < files && (
                  <a class="small" href={linkTo("outputs", { step, search })}>
                    All {counted(files, "file")} of {step}
                  </a>
                )}
              </div>
              {byResult(outputs).map((formats) => (
                <OutputCard key={formats[0].path} formats={formats} />
              ))}
            </section>
          ))}
        </div>
      </div>
    </main>
  );
}
