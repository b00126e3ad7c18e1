import type { Store } from "../model/context.js";
import type { DecidedItem } from "../model/item-states.js";
import { AsideStore, type Link, noTable, ownerRole } from "../store/aside.js";
import { checksumIn } from "../store/reasons.js";
import { contentKey, contentRole } from "./set-aside.js";

/** An excluded file has no rows to carry its entries when it moves, so what is set aside now waits for its new name. */
export async function followExcludedFiles({ db }: Store, stepId: number, items: readonly DecidedItem[]): Promise<void> {
  const store = new AsideStore(db);
  const links: Link[] = [];
  for (const { key, entry, outcome } of items) {
    if (outcome.kind !== "excluded") continue;
    const [former, checksum = ""] = [outcome.markedAs ?? entry?.item ?? key, checksumIn(outcome.inputs)];
    if (former === key) continue;
    // Another file may have taken its former name.
    const waiting = await store.linksTo(noTable, [outcome.markedAs ? contentKey(former, checksum) : former]);
    for (const { id: asideId, content } of await store.get(waiting.map((link) => link.asideId))) {
      if (content.kind !== "result" || content.stepId !== stepId) continue;
      const link = { asideId, table: noTable, references: null };
      links.push({ ...link, role: ownerRole, key }, { ...link, role: contentRole, key: contentKey(key, checksum) });
    }
  }
  await store.link(links);
}
