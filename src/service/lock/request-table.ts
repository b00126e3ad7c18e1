import type { Database } from "../../db/database.js";
import type { Request } from "../../engine/engine.js";
import type { Report } from "../../engine/model/report.js";

/** What a command asks of the `watch` that holds the lock. */
export interface LockRequest {
  /** Names the asker in the log. */
  readonly from: string;
  /** Work that the `watch` does itself if it runs this very configuration. Otherwise it lends the lock. */
  readonly sync?: { readonly steering: string; readonly version: string; readonly request: Request } | undefined;
}

export type Answer = { readonly report: Report } | { readonly error: string };

/** The table `mafw_request`. A request is addressed to one lease of the lock, so a forgotten one never takes effect later. */
export class RequestTable {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async post(token: string, request: LockRequest): Promise<number> {
    const row = [token, JSON.stringify(request), 0];
    const [id] = await this.#db.insert("mafw_request", ["holder", "request", "taken"], [row], { returning: "id" });
    return id as number;
  }

  /** Undefined if it has been removed. */
  async look(id: number): Promise<{ taken: boolean; answer: Answer | undefined } | undefined> {
    const [row] = await this.#db.values<[number, string | null]>(
      "select taken, answer from mafw_request where id = ?",
      [id],
    );
    return row && { taken: row[0] === 1, answer: row[1] === null ? undefined : (JSON.parse(row[1]) as Answer) };
  }

  async remove(id: number): Promise<void> {
    await this.#db.run("delete from mafw_request where id = ?", [id]);
  }

  async all(): Promise<{ id: number; token: string; request: LockRequest; answered: boolean }[]> {
    const rows = await this.#db.values<[number, string, string, number]>(
      "select id, holder, request, case when answer is null then 0 else 1 end from mafw_request order by id",
    );
    return rows.map(([id, token, text, answered]) => ({
      id,
      token,
      request: JSON.parse(text),
      answered: answered > 0,
    }));
  }

  async take(id: number): Promise<void> {
    await this.#db.run("update mafw_request set taken = 1 where id = ?", [id]);
  }

  async answer(id: number, answer: Answer): Promise<void> {
    await this.#db.run("update mafw_request set answer = ? where id = ?", [JSON.stringify(answer), id]);
  }
}
