import type { VNode } from "preact";
import { linkTo } from "../core/address.js";

export const RunLink = ({ source, file }: { source?: string | undefined; file: string }): VNode => (
  <a href={linkTo("run", { source, file })}>{file}</a>
);
