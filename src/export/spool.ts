import { randomUUID } from "node:crypto";
import { type FileHandle, open, rm } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { SqlValue } from "../db/table.js";

/** Rows that wait on disk. The file has no name, so nothing is left of it however the process ends. */
export class Spool {
  readonly #file: FileHandle;
  readonly #sizes: number[] = [];

  static async open(folder: string): Promise<Spool> {
    const path = join(folder, `.mafw-${randomUUID()}.tmp`);
    const spool = new Spool(await open(path, "ax+", 0o600));
    await rm(path);
    return spool;
  }

  private constructor(file: FileHandle) {
    this.#file = file;
  }

  async add(rows: SqlValue[][]): Promise<void> {
    const bytes = serialize(rows);
    await this.#file.appendFile(bytes);
    this.#sizes.push(bytes.length);
  }

  async *batches(): AsyncGenerator<SqlValue[][]> {
    let position = 0;
    for (const size of this.#sizes) {
      const bytes = Buffer.allocUnsafe(size);
      for (let done = 0; done < size; ) {
        const { bytesRead } = await this.#file.read(bytes, done, size - done, position + done);
        if (bytesRead === 0) throw new Error("The temporary file of rows was cut short.");
        done += bytesRead;
      }
      position += size;
      yield deserialize(bytes);
    }
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}
