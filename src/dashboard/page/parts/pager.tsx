import type { VNode } from "preact";
import { deepestRow, pageSize } from "../../protocol.js";
import { choose } from "../core/address.js";
import { count, counted } from "../core/words.js";

interface PagerProps {
  readonly offset: number;
  readonly more: boolean;
  readonly size?: number;
  readonly limit?: number;
}

/** Its buttons stay in the keyboard's order when there is no further page, so that the focus is not lost. */
export function Pager({ offset, more, size = pageSize, limit = deepestRow }: PagerProps): VNode {
  const turn = (label: string, to: number, possible: boolean): VNode => (
    <button
      type="button"
      aria-disabled={!possible}
      onClick={() => possible && choose({ offset: to > 0 ? String(to) : undefined })}
    >
      {label}
    </button>
  );
  const atLimit = more && offset + size >= limit;
  return (
    <span class="bar">
      {atLimit && <span class="muted small">For more, filter or reverse the order.</span>}
      {turn("Previous", offset - size, offset > 0)}
      {turn("Next", offset + size, more && !atLimit)}
    </span>
  );
}

/** Such as "51–100 of 2,000 runs". Counting may take longer than the page. */
export function rangeInWords(offset: number, shown: number, total: number | undefined, noun: string): string {
  if (shown === 0) return `no ${noun}s`;
  return `${count(offset + 1)}–${count(offset + shown)}${total === undefined ? "" : ` of ${counted(total, noun)}`}`;
}
