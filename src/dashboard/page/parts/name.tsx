import type { VNode } from "preact";

/** A path or a file's name. If it must wrap, it does so between its parts. */
export const Name = ({ text }: { text: string }): VNode => (
  <>{text.split(/(?<=[/_])/).flatMap((part, at) => (at > 0 ? [<wbr />, part] : part))}</>
);
