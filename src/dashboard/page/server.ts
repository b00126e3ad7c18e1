import type { Snapshot } from "../protocol.js";
import { setServerTime } from "./words.js";

const retryMs = 1000;
/** A pulled cable closes no connection; it only falls silent. */
const longestSilenceMs = 20_000;

/** Addresses are relative, so that a proxy may serve the page below any path. */
export const address = (path: string, query: Record<string, string>): string => `${path}?${new URLSearchParams(query)}`;

export async function ask<T>(path: string, query: Record<string, string>, signal: AbortSignal): Promise<T> {
  const response = await fetch(address(`api/${path}`, query), { signal });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as T;
}

/** Follows the server for as long as the page is in sight. A hidden tab costs it nothing. */
export function follow(onSnapshot: (snapshot: Snapshot) => void, onLost: () => void): void {
  let source: EventSource | undefined;
  let timer: number | undefined;
  const next = (action: () => void, milliseconds: number): void => {
    clearTimeout(timer);
    timer = window.setTimeout(action, milliseconds);
  };
  const lost = (): void => {
    source?.close();
    onLost();
    next(connect, retryMs);
  };
  function connect(): void {
    source?.close();
    clearTimeout(timer);
    if (document.hidden) return;
    source = new EventSource("api/events");
    next(lost, longestSilenceMs);
    source.addEventListener("time", ({ data }) => {
      setServerTime(Number(data));
      next(lost, longestSilenceMs);
    });
    source.addEventListener("message", ({ data }) => onSnapshot(JSON.parse(data) as Snapshot));
    source.addEventListener("error", lost);
  }
  document.addEventListener("visibilitychange", connect);
  connect();
}
