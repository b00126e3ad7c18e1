import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { pageSize } from "../../protocol.js";
import { choose } from "../core/address.js";
import { count, counted } from "../core/words.js";

interface PagerProps {
  readonly offset: number;
  readonly more: boolean;
  /** Undefined while the rows are being counted. */
  readonly total: number | undefined;
  readonly size?: number;
}

/** Its buttons stay in the keyboard's order when there is no further page, so that the focus is not lost. */
export function Pager({ offset, more, total, size = pageSize }: PagerProps): VNode | null {
  const isNeeded = offset > 0 || more;
  const page = Math.floor(offset / size) + 1;
  const pages = total === undefined ? undefined : Math.max(1, Math.ceil(total / size));
  const show = (wanted: number): void => choose({ offset: wanted > 1 ? String((wanted - 1) * size) : undefined });
  const turn = (label: string, sign: string, to: number | false | undefined): VNode => (
    <button type="button" aria-label={label} title={label} aria-disabled={!to} onClick={() => to && show(to)}>
      {sign}
    </button>
  );
  const showTyped = (field: HTMLInputElement): void => {
    const typed = Number(field.value.replace(/[,\s]/g, ""));
    const wanted = Number.isSafeInteger(typed) && typed > 0 ? Math.min(typed, pages ?? typed) : page;
    field.value = String(wanted);
    show(wanted);
  };
  const field = useRef<HTMLInputElement>(null);
  // Not a `value`, which each update of the page would put back over what is being typed.
  useLayoutEffect(() => {
    if (field.current) field.current.value = String(page);
  }, [page, isNeeded]);
  if (!isNeeded) return null;
  return (
    <span class="pager">
      {turn("First page", "«", offset > 0 && 1)}
      {turn("Previous page", "‹", offset > 0 && Math.max(1, page - 1))}
      <input
        ref={field}
        inputMode="numeric"
        aria-label="Page"
        title={pages === undefined ? "Page" : `Page, of ${count(pages)}`}
        size={Math.max(2, String(pages ?? page).length)}
        onChange={({ currentTarget }) => showTyped(currentTarget)}
      />
      {turn("Next page", "›", more && page + 1)}
      {turn("Last page", "»", page !== pages && pages)}
    </span>
  );
}

/** Such as "51–100 of 2,000 runs". Counting may take longer than the page. */
export function rangeInWords(offset: number, shown: number, total: number | undefined, noun: string): string {
  if (shown === 0) return `no ${noun}s`;
  return `${count(offset + 1)}–${count(offset + shown)}${total === undefined ? "" : ` of ${counted(total, noun)}`}`;
}
