import fc from "fast-check";
import type { EngineLab } from "../support/engine-lab.js";
import type { World } from "./world.js";

export interface Operation<Arguments = never> {
  /** How often it is drawn, against the weights of all others. */
  weight: number;
  /** Plain JSON, so that a history can be printed and replayed. */
  arguments: fc.Arbitrary<object>;
  /** Does nothing where it makes no sense, so that any part of a history is a history too. */
  apply(world: World, given: Arguments): unknown;
}

export const operation = <Arguments extends object>(
  weight: number,
  given: fc.Arbitrary<Arguments>,
  apply: (world: World, given: Arguments) => unknown,
): Operation<Arguments> => ({ weight, arguments: given, apply });

/** For `pickFrom`. */
export const pick = fc.nat(11);
export const noArguments = fc.constant({});

/** Things that a user does, with what the comparison with a fresh `sync` must know of them. */
export interface Family {
  operations: Record<string, Operation>;
  afterOperation?(world: World, name: string): unknown;
  /** After the last operation: ends the states in which results are kept on purpose. */
  finish?(world: World): unknown;
  /** Gives the fresh lab what the user put into the database: before its first `sync`, and after it. */
  prepareFresh?(world: World, fresh: World): unknown;
  completeFresh?(world: World, fresh: World): unknown;
}

export type SyncReport = Awaited<ReturnType<EngineLab["sync"]>>;

/** What must hold whatever the history. Its methods throw if it does not. */
export interface Invariant {
  /** Called before each `sync` of a history. What it returns is called after that. */
  beforeSync?(world: World, flags: string[]): Promise<(report: SyncReport) => unknown>;
  /** Both labs have caught up. A `watch` is still running. */
  atEnd?(world: World, fresh: World): unknown;
}
