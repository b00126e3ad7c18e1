import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { deserialize, serialize } from "node:v8";
import type { PostgresqlConnection } from "../../db/dialects/postgresql/connection.js";

/** What a job carries of a message: all of a small one, or the number of pieces that a large one was cut into. */
export type Envelope = { readonly inline: string } | { readonly pieces: number };

/** A piece of a job's was asked for after the job had been dropped. */
export class ChunkGone extends Error {}

const pieceBytes = 1024 * 1024;
/** It fits a socket's buffer, so a worker that freezes while it fetches a job cannot keep that job's row locked. */
const mostInlineBytes = 32 * 1024;

/** Carries messages and files through the database, a piece at a time. No machine needs to see another's staging. */
export class ChunkedTransfer {
  readonly #db: PostgresqlConnection;
  readonly #table: string;

  constructor(db: PostgresqlConnection, schema: string) {
    this.#db = db;
    this.#table = `${schema}.parcel`;
  }

  async install(): Promise<void> {
    await this.#db.native(`create unlogged table if not exists ${this.#table} (
      job uuid, name text, piece integer, bytes bytea not null, primary key (job, name, piece))`);
  }

  async wrap(job: string, name: string, message: object): Promise<Envelope> {
    const bytes = serialize(message);
    if (bytes.length <= mostInlineBytes) return { inline: bytes.toString("base64") };
    const pieces = Math.ceil(bytes.length / pieceBytes);
    for (let at = 0; at < pieces; at++)
      await this.#put(job, name, at, bytes.subarray(at * pieceBytes, (at + 1) * pieceBytes));
    return { pieces };
  }

  async unwrap<T>(job: string, name: string, envelope: Envelope): Promise<T> {
    if ("inline" in envelope) return deserialize(Buffer.from(envelope.inline, "base64"));
    const pieces: Uint8Array[] = [];
    while (pieces.length < envelope.pieces) pieces.push(await this.#take(job, name, pieces.length));
    return deserialize(Buffer.concat(pieces));
  }

  /** Returns the ticket to fetch the file with. */
  async upload(job: string, name: string, path: string): Promise<string> {
    let pieces = 0;
    for await (const bytes of createReadStream(path, { highWaterMark: pieceBytes }))
      await this.#put(job, name, pieces++, bytes);
    return `${pieces} ${name}`;
  }

  async download(job: string, ticket: string, path: string): Promise<void> {
    const [pieces, name] = ticket.split(" ") as [string, string];
    const file = await open(path, "wx");
    try {
      for (let at = 0; at < Number(pieces); at++) await file.appendFile(await this.#take(job, name, at));
      // After a power cut, a rename may be on disk when the content is not.
      await file.sync();
    } finally {
      await file.close();
    }
  }

  async discard(jobs: readonly string[]): Promise<void> {
    await this.#db.native(`delete from ${this.#table} where job = any($1)`, [jobs]);
  }

  async #put(job: string, name: string, piece: number, bytes: Uint8Array): Promise<void> {
    await this.#db.native(`insert into ${this.#table} values ($1, $2, $3, $4)`, [job, name, piece, bytes]);
  }

  /** Reading and deleting are two statements, so that a reader that freezes holds no lock on the row. */
  async #take(job: string, name: string, piece: number): Promise<Uint8Array> {
    const from = `from ${this.#table} where job = $1 and name = $2 and piece = $3`;
    const [row] = await this.#db.native<{ bytes: Uint8Array }>(`select bytes ${from}`, [job, name, piece]);
    if (!row) throw new ChunkGone(`A part of the job ${job} is no longer in the queue.`);
    await this.#db.native(`delete ${from}`, [job, name, piece]);
    return row.bytes;
  }
}
