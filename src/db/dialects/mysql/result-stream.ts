import type { Connection, FieldPacket } from "mysql2";
import type { SqlValue } from "../../table.js";

const valuesPerBatch = 32_768;

/** A query's rows in batches. The socket is paused while a batch waits, so the rest stays on the server. */
export class ResultStream {
  fields: readonly FieldPacket[] = [];
  ended = false;
  readonly #connection: Connection;
  #rows: SqlValue[][] = [];
  #error: Error | undefined;
  #wake = (): void => {};

  constructor(connection: Connection, sql: string) {
    this.#connection = connection;
    connection
      .query({ sql, rowsAsArray: true })
      .on("fields", (fields: FieldPacket[] | undefined) => {
        this.fields = fields ?? [];
      })
      .on("result", (row) => {
        if (!Array.isArray(row) || this.#rows.push(row) * this.fields.length < valuesPerBatch) return;
        connection.pause();
        this.#wake();
      })
      .on("error", (error) => {
        this.#error = error;
      })
      .on("end", () => {
        this.ended = true;
        this.#wake();
      });
  }

  /** Call it at once after making the stream, and then until `ended`. */
  async next(): Promise<SqlValue[][]> {
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      this.#connection.resume();
    });
    if (this.#error) throw this.#error;
    return this.#rows.splice(0);
  }
}
