import type { VNode } from "preact";
import { linkTo } from "../core/address.js";
import { Name } from "./name.js";

export const RunLink = ({ source, file }: { source?: string | undefined; file: string }): VNode => (
  <a href={linkTo("run", { source, file })}>
    <Name text={file} />
  </a>
);
