import type { ReadOptions } from "../formats/table/options.js";
import type { Sample } from "./read-sample.js";

/** Files that one TableReader can read into one table. */
export interface Layout {
  readonly samples: readonly Sample[];
  readonly options: ReadOptions;
  /** The reason for each group of options, and whether it is only a guess. */
  readonly choices: readonly Choice[];
}

export interface Choice {
  readonly text: string;
  readonly isGuess: boolean;
  /** The words that it calls missing, if it does nothing else. */
  readonly missing?: ReadOptions["missing"];
}
