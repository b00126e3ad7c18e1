import { useEffect, useRef, useState } from "preact/hooks";
import { address, type Choices } from "./address.js";
import { revisionOf, useSnapshot } from "./live.js";

/** A live answer rests this many times as long as it took, so that an open page does not slow an import. */
const restFactors = { working: 60, idle: 2 } as const;
const leastRestMs = 500;
const longestRestMs = 30_000;

/** `tookMs` is the server's own work where it tells that, since waiting for a thread to start is no cost. */
async function fetchJson<T>(path: string, options: RequestInit): Promise<{ value: T; tookMs?: number }> {
  const response = await fetch(path, options).catch(() => {
    throw new Error("mafw does not answer.");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  const [, work] = /dur=([\d.]+)/.exec(response.headers.get("Server-Timing") ?? "") ?? [];
  return { value: (await response.json()) as T, ...(work && { tookMs: Number(work) }) };
}

export const ask = <T>(route: string, choices: Choices, signal?: AbortSignal): Promise<T> =>
  fetchJson<T>(address(`api/${route}`, choices), { signal }).then(({ value }) => value);

export const post = <T>(route: string, body: unknown): Promise<T> =>
  fetchJson<T>(`api/${route}`, {
    method: "POST",
    // Under the page's own policy, some browsers would give their origin as "null".
    referrerPolicy: "same-origin",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  }).then(({ value }) => value);

export interface Answer<T> {
  /** While `busy`, it is the answer to the choices before, so that a view does not blink. */
  readonly value: T | undefined;
  readonly error: string | undefined;
  /** The present choices have had no answer yet. */
  readonly busy: boolean;
  refresh(): void;
}

interface Reply<T> {
  readonly to?: string;
  readonly value?: T;
  readonly error?: string;
  readonly revision?: string | undefined;
  readonly at: number;
  readonly tookMs: number;
}

/**
 * Asks `api/ROUTE`, and again when the choices change; without choices it asks nothing. A `live` answer is also asked
 * again when results have changed.
 */
export function useAnswer<T>(route: string, choices: Choices | undefined, { live = false } = {}): Answer<T> {
  const path = choices && address(`api/${route}`, choices);
  const snapshot = useSnapshot();
  const revision = live && snapshot ? revisionOf(snapshot) : undefined;
  const latestRevision = useRef(revision);
  latestRevision.current = revision;
  const [reply, setReply] = useState<Reply<T>>({ at: 0, tookMs: 0 });
  const [round, setRound] = useState(0);
  const refresh = (): void => setRound((before) => before + 1);

  useEffect(() => {
    if (path === undefined) return undefined;
    const asking = new AbortController();
    const [start, askedAt] = [performance.now(), latestRevision.current];
    const settle = (outcome: Partial<Reply<T>>): void => {
      const at = performance.now();
      if (!asking.signal.aborted) setReply({ to: path, revision: askedAt, at, tookMs: at - start, ...outcome });
    };
    fetchJson<T>(path, { signal: asking.signal }).then(settle, (error: Error) => settle({ error: error.message }));
    return () => asking.abort();
  }, [path, round]);

  const outdated = reply.to === path && reply.revision !== revision;
  const pace = snapshot?.health.state === "working" ? "working" : "idle";
  const renewed = useRef<Reply<T> | undefined>(undefined);
  useEffect(() => {
    if (!outdated || renewed.current === reply) return undefined;
    const restMs = Math.min(longestRestMs, Math.max(leastRestMs, reply.tookMs * restFactors[pace]));
    const timer = setTimeout(
      () => {
        renewed.current = reply;
        refresh();
      },
      reply.at + restMs - performance.now(),
    );
    return () => clearTimeout(timer);
  }, [outdated, reply, pace]);

  if (path === undefined) return { value: undefined, error: undefined, busy: false, refresh };
  const busy = reply.to !== path;
  return { value: reply.value, error: busy ? undefined : reply.error, busy, refresh };
}
