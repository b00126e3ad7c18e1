import { createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import type { Snapshot } from "../../protocol.js";
import { setServerTime } from "./words.js";

const retryMs = 1000;
/** A pulled cable closes no connection; it only falls silent. */
const longestSilenceMs = 20_000;

export interface Connection {
  /** The last that came, also while the server is lost. */
  readonly snapshot: Snapshot | undefined;
  readonly lostAt: number | undefined;
}

/** Follows the server for as long as the page is in sight. A hidden tab costs it nothing. */
function follow(onSnapshot: (snapshot: Snapshot) => void, onLost: () => void): void {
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

/** For the root of the page, which lives as long as the page does. */
export function useConnection(): Connection {
  const [connection, setConnection] = useState<Connection>({ snapshot: undefined, lostAt: undefined });
  useEffect(() => {
    follow(
      (snapshot) => setConnection({ snapshot, lostAt: undefined }),
      () => setConnection(({ snapshot, lostAt }) => ({ snapshot, lostAt: lostAt ?? Date.now() })),
    );
  }, []);
  return connection;
}

export const Live = createContext<Snapshot | undefined>(undefined);

/** Undefined until the first has come. */
export const useSnapshot = (): Snapshot | undefined => useContext(Live);

/** Changes whenever results may have. */
export const revisionOf = ({ steps, problemCounts, events, marksDigest }: Snapshot): string =>
  JSON.stringify([steps.map(({ counts, lastRanAt }) => [counts, lastRanAt]), problemCounts, events[0], marksDigest]);
