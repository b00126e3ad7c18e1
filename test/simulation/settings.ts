import { databases } from "../support/databases.js";

const { MAFW_TEST_HISTORIES, MAFW_TEST_SEED, MAFW_TEST_DATABASE, MAFW_TEST_REPLAY } = process.env;

const named = databases.find(({ name }) => name === (MAFW_TEST_DATABASE ?? "sqlite"));
if (!named?.available) throw new Error("MAFW_TEST_DATABASE must be sqlite, or a server whose own variable is set.");

export const database = named;
export const firstSeed = Number(MAFW_TEST_SEED ?? 20261221);
export const replay = MAFW_TEST_REPLAY;
export const isOrdinaryRun = !MAFW_TEST_HISTORIES && !MAFW_TEST_DATABASE;

/** An ordinary run also tries a few histories on each server. */
export const series = isOrdinaryRun
  ? databases.map((kind) => ({ kind, count: kind === named ? 30 : 2 }))
  : [{ kind: named, count: Number(MAFW_TEST_HISTORIES ?? 30) }];
