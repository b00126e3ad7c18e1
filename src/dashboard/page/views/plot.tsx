import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Chart } from "../chart/chart.js";
import { address, type ViewProps } from "../core/address.js";
import { WhyButton } from "../parts/why.js";

/** One output, as large as the window allows. */
export function Plot({ query }: ViewProps): VNode {
  const path = query.get("path") ?? "";
  const file = address("output", { path });
  // It may be a PDF, or gone.
  const [unshown, setUnshown] = useState<string>();
  const [isRefused, setIsRefused] = useState(false);
  const isThere = unshown !== path || !isRefused;
  const picture = unshown !== path && <img src={file} alt={`The plot ${path}`} onError={() => setUnshown(path)} />;
  return (
    <main id="plot">
      <figure class="card output">
        <figcaption>
          <strong>{path}</strong>
          {isThere && (
            <>
              <a class="small" href={file} target="_blank" rel="noreferrer">
                Open the file
              </a>
              <WhyButton about={{ output: path }} label={`Why ${path}`} class="" />
            </>
          )}
        </figcaption>
        <Chart key={path} of={{ output: path }} query={query} picture={picture} onRefusal={setIsRefused} />
      </figure>
    </main>
  );
}
