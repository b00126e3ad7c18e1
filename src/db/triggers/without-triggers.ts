import type { Database } from "../database.js";
import { TriggerStatus } from "../models/standard-tables.js";

/**
 * Switches families of triggers off while `work` runs, for this connection alone. The switch is a change to
 * `trigger_status` that is never committed, so `work` is one transaction, scopes nest, and a crash leaves nothing off.
 * @example await withoutTriggers(database, "DELETE_FILES", () => Figure.in(database).delete({}))
 */
export async function withoutTriggers<T>(
  database: Database,
  families: string | readonly string[],
  work: () => Promise<T>,
): Promise<T> {
  const switches = TriggerStatus.in(database);
  const names = [families].flat();
  let wereOn: number[] = [];
  const switchOn = (): Promise<number> => switches.update({ trigger_type_id: wereOn }, { status: 1 });
  try {
    return await database.transaction(async () => {
      for (const trigger_type of names) {
        if (await switches.get({ trigger_type })) continue;
        // Chosen here, since Python MAFw leaves PostgreSQL's counter behind the ids of the standard rows.
        const last = (await switches.all()).at(-1)?.trigger_type_id ?? 0;
        await switches.insertMany([{ trigger_type_id: last + 1, trigger_type }]);
      }
      wereOn = (await switches.all({ trigger_type: names, status: 1 })).map((row) => row.trigger_type_id);
      await switches.update({ trigger_type_id: wereOn }, { status: 0 });
      const result = await work();
      await switchOn();
      return result;
    });
  } catch (error) {
    // A schema change in `work` may have committed the switch. If this fails too, the next start restores it.
    if (!database.dialect.transactionalDdl) await switchOn().catch(() => 0);
    throw error;
  }
}
