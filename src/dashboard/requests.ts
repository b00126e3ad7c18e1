// Checks what a request says. It carries choices, and never SQL.

import type { IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import { z } from "zod";
import type { ListingRequest, OutputsRequest, PageRequest, WhyRequest } from "./protocol.js";
import { Refusal } from "./refusal.js";
import { longestNote, type MarkRequest, mostChosen, type RunsRequest } from "./run-protocol.js";

const mostFilters = 30;
const offsetLimit = 1e12;
const longestBody = 100_000;

export function needed(query: URLSearchParams, name: string): string {
  const value = query.get(name);
  if (value === null) throw new Refusal(400, `The request needs a ${name}.`);
  return value;
}

function offsetIn(query: URLSearchParams): number {
  const offset = Number(query.get("offset"));
  if (Number.isInteger(offset) && offset >= 0 && offset < offsetLimit) return offset;
  throw new Refusal(400, `The offset must be a whole number below ${offsetLimit}.`);
}

/** Those given as `filter.COLUMN=TEXT`. */
export function filtersIn(query: URLSearchParams): [column: string, filter: string][] {
  const filters = [...query].filter(([name, text]) => name.startsWith("filter.") && text.trim() !== "");
  if (filters.length > mostFilters) throw new Refusal(400, `A request may have at most ${mostFilters} filters.`);
  return filters.map(([name, text]) => [name.slice("filter.".length), text]);
}

const listingRequest = (query: URLSearchParams): ListingRequest => ({
  sort: query.get("sort") ?? undefined,
  descending: query.has("descending"),
  offset: offsetIn(query),
  filters: filtersIn(query),
});

export const pageRequest = (query: URLSearchParams): PageRequest => ({
  ...listingRequest(query),
  table: needed(query, "table"),
});

export const runsRequest = (query: URLSearchParams): RunsRequest => ({
  ...listingRequest(query),
  search: query.get("search") ?? "",
  state: query.get("state") ?? undefined,
  noted: query.has("noted"),
});

export const outputsRequest = (query: URLSearchParams): OutputsRequest => ({
  step: query.get("step") ?? undefined,
  search: query.get("search") ?? "",
  offset: offsetIn(query),
});

export function whyRequest(query: URLSearchParams): WhyRequest {
  if (query.has("output")) return { output: needed(query, "output") };
  if (query.has("file")) return { file: needed(query, "file") };
  return { table: needed(query, "table"), key: needed(query, "key") };
}

const text = z.string().refine((given) => !/[\0\p{Surrogate}]/u.test(given), "It is no valid text");
const markShape = z
  .strictObject({
    source: text,
    files: z.array(text).min(1).max(mostChosen),
    exclude: z.boolean().optional(),
    note: text.max(longestNote).optional(),
  })
  .refine(({ exclude, note }) => exclude !== undefined || note !== undefined, "It needs exclude or note");

export async function markRequest(request: IncomingMessage): Promise<MarkRequest> {
  const length = Number(request.headers["content-length"]);
  if (Number.isNaN(length)) throw new Refusal(411, "The request needs a Content-Length.");
  if (length > longestBody) throw new Refusal(413, `The request may have at most ${longestBody} bytes.`);
  const body = await json(request).catch(() => {
    throw new Refusal(400, "The request is no valid JSON.");
  });
  const { data, error } = markShape.safeParse(body);
  if (data) return data;
  throw new Refusal(400, error.issues.map(({ path, message }) => `${[...path, message].join(": ")}.`).join(" "));
}
