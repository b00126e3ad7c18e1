import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { go } from "../core/address.js";
import { useSnapshot } from "../core/live.js";
import { behindSinceOf, Loading, NoPlots } from "../parts/latest-plots.js";
import { byResult, OutputCard, usualRatio } from "../parts/output-card.js";

/** The columns with which pictures of these shapes cover most of the screen. */
function bestColumns(ratios: readonly number[], [screenWidth, screenHeight]: readonly [number, number]): string {
  const covered = (columns: number): number => {
    const [width, height] = [screenWidth / columns, (0.9 * screenHeight) / Math.ceil(ratios.length / columns) - 50];
    return ratios.reduce((sum, ratio) => sum + Math.min(width, Math.max(0, height) * ratio) ** 2 / ratio, 0);
  };
  const best = ratios.reduce((most, _, at) => (covered(at + 1) > covered(most) ? at + 1 : most), 1);
  const widths = Array.from({ length: best }, (_, column) =>
    Math.max(0.5, ...ratios.filter((_, at) => at % best === column)),
  );
  return widths.map((width) => `minmax(0, ${2 * width}fr)`).join(" ");
}

/** The newest plots of each step, as large as they fit. */
export function Monitor(): VNode {
  const snapshot = useSnapshot();
  const [size, setSize] = useState<[number, number]>([innerWidth, innerHeight]);
  const [ratios, setRatios] = useState<Readonly<Record<string, number>>>({});
  useLayoutEffect(() => {
    document.body.classList.add("monitor");
    return () => document.body.classList.remove("monitor");
  }, []);
  useEffect(() => {
    const listening = new AbortController();
    const { signal } = listening;
    const leave = (): void => go("overview", {});
    addEventListener("resize", () => setSize([innerWidth, innerHeight]), { signal });
    addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog") && leave(), {
      signal,
    });
    document.addEventListener("fullscreenchange", () => document.fullscreenElement || leave(), { signal });
    return () => {
      listening.abort();
      if (document.fullscreenElement) void document.exitFullscreen();
    };
  }, []);
  if (!snapshot) return <Loading />;
  const plots = byResult(snapshot.outputs).filter(([{ isImage, newest }]) => isImage && newest);
  const shapes = plots.map(([{ step }], at) => ratios[`${at} ${step}`] ?? usualRatio);
  return (
    <main id="monitor">
      {plots.length === 0 ? (
        <NoPlots {...snapshot} />
      ) : (
        <section id="plots" aria-label="Latest plots" style={{ gridTemplateColumns: bestColumns(shapes, size) }}>
          {plots.map((formats, at) => {
            // A step's card stays while one file's plot follows another's.
            const key = `${at} ${formats[0].step}`;
            return (
              <OutputCard
                key={key}
                formats={formats}
                behindSince={behindSinceOf(formats[0], snapshot)}
                onShape={(ratio) => setRatios((known) => ({ ...known, [key]: ratio }))}
              />
            );
          })}
        </section>
      )}
    </main>
  );
}
