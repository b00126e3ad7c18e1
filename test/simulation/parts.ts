import type { Family, Invariant } from "./family.js";
import { entriesKept } from "./invariants/entries-kept.js";
import { equalsFresh } from "./invariants/equals-fresh.js";
import { equalsPlainSql } from "./invariants/equals-plain-sql.js";
import { foresight } from "./invariants/foresight.js";
import { marksHold } from "./invariants/marks-hold.js";
import { nothingLeft } from "./invariants/nothing-left.js";
import { rawUntouched } from "./invariants/raw-untouched.js";
import { commands } from "./operations/commands.js";
import { entries } from "./operations/entries.js";
import { files } from "./operations/files.js";
import { handEdits } from "./operations/hand-edits.js";
import { growingLogs } from "./operations/logs.js";
import { marks } from "./operations/marks.js";
import { outputs } from "./operations/outputs.js";
import { ownTables } from "./operations/own-tables.js";
import { steering } from "./operations/steering.js";
import { summaries } from "./operations/summaries.js";

// To extend the simulation, write a family or an invariant in a file of its own, and list it here. Hooks run in this order.

export const families: Family[] = [
  commands,
  files,
  growingLogs,
  marks,
  outputs,
  steering,
  summaries,
  ownTables,
  handEdits,
  entries,
];

/** `nothingLeft` runs a `sync`, which would cover for a `watch`, so it comes last. */
export const invariants: Invariant[] = [
  rawUntouched,
  entriesKept,
  marksHold,
  foresight,
  equalsPlainSql,
  equalsFresh,
  nothingLeft,
];
