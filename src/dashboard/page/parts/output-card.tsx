import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type OutputView, stemOf } from "../../protocol.js";
import { Chart } from "../chart/chart.js";
import { address, linkTo } from "../core/address.js";
import { Name } from "./name.js";
import { Age, Lag } from "./time.js";
import { WhyButton } from "./why.js";

const retryMs = 1000;
export const usualRatio = 1.5;

interface Picture {
  readonly source: string;
  readonly ratio: number;
}

/** The last picture that has loaded, so that a plot never blinks. One load at a time, so that a slow line still shows some. */
function usePicture(wanted: string | undefined): Picture | undefined {
  const [picture, setPicture] = useState<Picture>();
  const [loads, setLoads] = useState(0);
  const loading = useRef(false);
  useEffect(() => {
    if (wanted === undefined || loading.current || wanted === picture?.source) return;
    loading.current = true;
    const next = Object.assign(new Image(), { src: wanted });
    void next
      .decode()
      .then(() => setPicture({ source: wanted, ratio: next.naturalWidth / next.naturalHeight || usualRatio }))
      // An output is recorded a moment before it is in place.
      .catch(() => new Promise((resolve) => setTimeout(resolve, retryMs)))
      .then(() => {
        loading.current = false;
        setLoads(loads + 1);
      });
  }, [wanted, picture, loads]);
  return picture;
}

export interface OutputCardProps {
  /** One result, in each format that it was written in. */
  readonly formats: Formats;
  readonly behindSince?: number | undefined;
  readonly small?: boolean;
  /** It shows the chart, and the picture only until that has come. */
  readonly zooms?: boolean;
  readonly onShape?: (ratio: number) => void;
}

export type Formats = readonly [OutputView, ...OutputView[]];

/** Files of one step that differ only in their extension make one card, with a picture first. */
export function byResult(outputs: readonly OutputView[]): Formats[] {
  const results = new Map<string, OutputView[]>();
  for (const output of outputs) {
    const key = `${output.step}\0${stemOf(output.path)}`;
    results.set(key, [...(results.get(key) ?? []), output]);
  }
  return [...results.values()].map((all) => all.toSorted((a, b) => +b.isImage - +a.isImage) as unknown as Formats);
}

export function OutputCard({ formats, behindSince, small, zooms, onShape }: OutputCardProps): VNode {
  const { path, checksum, isImage, step, at } = formats[0];
  const picture = usePicture(isImage ? address("output", { path, v: checksum }) : undefined);
  const card = useRef<HTMLElement>(null);
  const shown = useRef(false);
  useEffect(() => {
    if (!picture) return;
    onShape?.(picture.ratio);
    if (shown.current && !matchMedia("(prefers-reduced-motion: reduce)").matches)
      card.current?.animate({ boxShadow: ["0 0 0 3px var(--accent)", "0 0 0 3px transparent"] }, 1500);
    shown.current = true;
  }, [picture]);
  const link = isImage && (
    <a href={linkTo("plot", { path })} aria-label={`Open ${path}`}>
      {picture && <img src={picture.source} alt={`The plot ${path}`} />}
    </a>
  );
  return (
    <figure
      ref={card}
      class={`card output ${isImage ? "plot" : "file"} ${small ? "older" : ""}`}
      style={{ "--ratio": String(picture?.ratio ?? usualRatio) }}
    >
      {isImage && zooms ? <Chart of={{ output: path }} picture={link} /> : link}
      <figcaption>
        <strong title={`Written by ${step}`}>
          <Name text={formats.length > 1 ? stemOf(path) : path} />
        </strong>
        <div class="bar">
          {(isImage ? zooms : /\.pdf$/i.test(path)) && (
            <a class="small" href={linkTo("plot", { path })} aria-label={`Enlarge ${path}`}>
              Enlarge
            </a>
          )}
          {(formats.length > 1 || !isImage) &&
            formats.map((format) => (
              <a
                key={format.path}
                class="small"
                href={address("output", { path: format.path })}
                target="_blank"
                rel="noreferrer"
                aria-label={`${format.isImage ? "Open" : "Download"} ${format.path}`}
              >
                {formats.length > 1 ? format.path.slice(stemOf(path).length + 1).toUpperCase() || "File" : "Download"}
              </a>
            ))}
          <span class="small">{behindSince === undefined ? <Age at={at} /> : <Lag since={behindSince} />}</span>
          <WhyButton about={{ output: path }} label={`Why ${path}`} class="" />
        </div>
      </figcaption>
    </figure>
  );
}
