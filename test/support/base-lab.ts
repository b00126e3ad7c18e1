import { openDatabase } from "../../src/db/open.js";
import type { TestDatabase } from "./databases.js";
import { Folder } from "./folder.js";

/** A temporary project with its own database. */
export class BaseLab extends Folder {
  database!: TestDatabase;
  #lastEvent = 0;

  /** Files are ready at once in a steering file that has no [Watch] table of its own. */
  override write(name: string, content: string | Uint8Array) {
    const steers = typeof content === "string" && name.endsWith(".toml") && content.includes("processors_to_run");
    const watch = steers && !content.includes("[Watch]") ? "\n[Watch]\nsettle = 0\n" : "";
    const { url } = this.database;
    const connection =
      steers && url && !content.includes("[DBConfiguration]") ? `\n[DBConfiguration]\nURL = "${url}"\n` : "";
    super.write(name, steers ? content + watch + connection : content);
  }

  async query(sql: string) {
    const db = await openDatabase(this.database.settings, { readOnly: true });
    return db.values(sql).finally(() => db.close());
  }

  /** What was done since the last call, from the engine's history, sorted: "TableReader processed a.csv". */
  async ran() {
    const events = await this.query(
      `select id, step, kind, item from mafw_event where id > ${this.#lastEvent} order by id`,
    );
    this.#lastEvent = (events.at(-1)?.[0] as number) ?? this.#lastEvent;
    const onItems = events.filter(([, , kind]) =>
      ["processed", "removed", "skipped", "failed"].includes(kind as string),
    );
    return onItems.map(([, ...words]) => words.filter(Boolean).join(" ")).sort();
  }
}
