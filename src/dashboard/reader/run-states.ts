import type { Database } from "../../db/database.js";
import type { TableDefinition } from "../../db/table.js";
import type { Violation } from "../../processor/violation.js";
import type { LaterStep, SourceLayout } from "../source-layout.js";
import type { Reach } from "./file-routes.js";
import { oneOf } from "./listing.js";

/** Of the steps whose items are not files, each of which lists up to a thousand violations. */
const mostViolatedItems = 100;

const ofSteps = (db: Database, steps: readonly { readonly id: number }[]): string =>
  oneOf(
    db,
    "step_id",
    steps.map(({ id }) => id),
  );

/** The files that are named by steps that look at several files at once. */
async function violatingFiles(db: Database, { later }: SourceLayout): Promise<string[]> {
  const steps = later.filter(({ route }) => !route);
  const lists = await db.values<[string]>(
    `select violations from mafw_problem where ${ofSteps(db, steps)} and violations is not null limit ${mostViolatedItems}`,
  );
  return lists.flatMap(([list]) => (JSON.parse(list) as Violation[]).flatMap(({ file }) => file ?? []));
}

/** That a step which is behind has yet to take the file's row `f` as it is now. */
function awaits({ dialect }: Database, { id, recipe, filtered, behindSince }: LaterStep, key: string): string {
  const entry = `select 1 from mafw_item e where e.step_id = ${id} and e.item = concat(f.${dialect.quote(key)}, '')`;
  const outdated = `e.stale is not null or e.recipe <> ${dialect.literal(recipe)} or (e.ran_at < i.ran_at and i.ran_at >= ${behindSince})`;
  return filtered ? `exists (${entry} and (${outdated}))` : `not exists (${entry} and not (${outdated}))`;
}

/**
 * SQL for the state of the file whose ledger entry is `i`: the worst that any step has for it. It tests only for what
 * some file has, so it costs nothing while all is well. `made` are the tables of files made from the source's.
 */
export async function stateSql(
  db: Database,
  source: SourceLayout,
  files: TableDefinition | undefined,
  made: readonly Reach[],
): Promise<string> {
  const ownSteps = ofSteps(db, [source, ...source.later.filter(({ route }) => route)]);
  // The source's own failed and skipped files may be most of them, and the ledger tells those.
  const problems = `from mafw_problem where ${ownSteps} and not (step_id = ${source.id} and state in ('failed', 'skipped'))`;
  const present = (await db.values<[string]>(`select distinct state ${problems}`)).flat();
  const isNamed = (among: (name: string) => string): string[] => [
    among("i.item"),
    ...made.map(
      ({ from, link, target }) => `f.${target} in (select ${link} from ${from} where ${among("r0.filename")})`,
    ),
  ];
  const hasProblem = (state: string): string[] =>
    present.includes(state) ? isNamed((name) => `${name} in (select label ${problems} and state = '${state}')`) : [];
  const missing = `from mafw_missing where step_id = ${source.id}`;
  const violating = await violatingFiles(db, source);
  const [key, ...moreKeys] = files?.primaryKey ?? [];
  const waiting = source.later
    .filter(({ route, behindSince }) => route?.length === 0 && behindSince !== undefined)
    .flatMap((step) => (key && moreKeys.length === 0 ? awaits(db, step, key) : []));
  const tests: [state: string, conditions: string[]][] = [
    [
      "missing",
      (await db.values(`select 1 ${missing} limit 1`)).length > 0 ? [`i.item in (select item ${missing})`] : [],
    ],
    ["failed", hasProblem("failed")],
    ["offline", hasProblem("offline")],
    ["held", hasProblem("held")],
    [
      "violated",
      [...hasProblem("violated"), ...(violating.length > 0 ? isNamed((name) => oneOf(db, name, violating)) : [])],
    ],
    ["waiting", [...hasProblem("waiting"), ...waiting]],
    ["skipped", hasProblem("skipped")],
  ];
  const cases = tests.flatMap(([state, conditions]) => conditions.map((sql) => `when ${sql} then '${state}'`));
  return cases.length > 0 ? `case when i.state <> 'done' then i.state ${cases.join(" ")} else 'done' end` : "i.state";
}
