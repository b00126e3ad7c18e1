/** Reasons that are noted in the ledger when they arise, since no fingerprint shows them. */
const staleReasons = {
  "rows-lost": "one of its rows was deleted",
  "output-lost": "its output file was missing or altered",
  columns: "a column that it uses changed its type, came or went",
  disturbed: "its inputs changed while it ran",
  adopted: "its rows were in the database before mafw kept track of them",
} as const;

const reasons = {
  ...staleReasons,
  new: "it was new",
  moved: "its file was moved or renamed",
  recipe: "the processor's parameters, code or files changed",
  unblocked: "what it was waiting for is there",
  included: "its file is no longer excluded",
  forced: "a rerun was asked for",
  "former-edits": "an earlier mafw did not record which of its cells were corrected",
  retry: "it was tried again",
  file: "its file's content changed",
  companions: "a companion of its file changed",
  name: "its file's name changed",
  row: "its row changed",
  data: "the data that it uses changed",
  views: "a view that it reads changed",
  functions: "a function that it calls changed",
  inputs: "its inputs changed",
} as const;

export type StaleReason = keyof typeof staleReasons;
export type Reason = keyof typeof reasons | `${"table" | "compared"} ${string}`;

export function explainReason(reason: Reason): string {
  const table = /^(?:table|compared) (.*)/s.exec(reason)?.[1];
  return table === undefined ? reasons[reason as keyof typeof reasons] : `rows of "${table}" changed`;
}

/** The first part in which two fingerprints differ. */
export function whatChanged(before: string, now: string): Reason {
  const known = new Set(before.split("\t"));
  const part =
    before === "" ? undefined : now.split("\t").find((candidate) => candidate !== "" && !known.has(candidate));
  return part?.includes("=") ? (part.slice(0, part.lastIndexOf("=")) as Reason) : "inputs";
}

/** The checksum in the fingerprint of a source's file. */
export const checksumIn = (inputs: string): string | undefined =>
  inputs.startsWith("file=") ? inputs.slice(5, 21) : undefined;
