import { render, type VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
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
  useLayoutEffect(() => setWhy(undefined), [address]);
  return (
    <Live.Provider value={connection.snapshot}>
      <OpenWhy.Provider value={setWhy}>
        <Header {...connection} view={view} />
        <view.Component query={address.query} />
        {why && <WhyDialog about={why} onClose={() => setWhy(undefined)} />}
      </OpenWhy.Provider>
    </Live.Provider>
  );
}

render(<Page />, document.getElementById("page") as HTMLElement);
