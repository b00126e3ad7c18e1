import { render, type VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { WhyRequest } from "../protocol.js";
import { useAddress } from "./core/address.js";
import { Live, useConnection } from "./core/live.js";
import { Header } from "./header.js";
import { OpenWhy, WhyDialog } from "./parts/why.js";
import { views } from "./views/index.js";

function Page(): VNode {
  const connection = useConnection();
  const address = useAddress();
  const view = views.find(({ name }) => name === address.view) ?? views[0];
  const [why, setWhy] = useState<WhyRequest>();
  useLayoutEffect(() => void scrollTo(0, 0), [view]);
  const heading = useRef<HTMLHeadingElement>(null);
  const isFirstView = useRef(true);
  useLayoutEffect(() => {
    // The link that led here is gone, so the keyboard goes on from the start of the view.
    if (!isFirstView.current && document.activeElement === document.body) heading.current?.focus();
    isFirstView.current = false;
  }, [view]);
  useLayoutEffect(() => setWhy(undefined), [address]);
  return (
    <Live.Provider value={connection.snapshot}>
      <OpenWhy.Provider value={setWhy}>
        <Header {...connection} view={view} />
        <h2 ref={heading} class="unseen" tabIndex={-1}>
          {view.title}
        </h2>
        <view.Component query={address.query} />
        {why && <WhyDialog about={why} onClose={() => setWhy(undefined)} />}
      </OpenWhy.Provider>
    </Live.Provider>
  );
}

render(<Page />, document.getElementById("page") as HTMLElement);
