import { StringDecoder } from "node:string_decoder";

const lineEnd = Buffer.from("\n");

/**
 * Parts what a program prints into rows, which run from a marker to the end of its line, and remarks. The marker need
 * not begin the line, which a progress bar may have left open.
 */
export class MarkedRows {
  readonly #marker: Buffer;
  readonly #onRows: (chunk: Buffer) => void;
  readonly #onRemark: (text: string) => void;
  readonly #decoder = new StringDecoder("utf8");
  /** The end of the last chunk, where it may be the start of a marker. */
  #held: Buffer = Buffer.alloc(0);
  #inRow = false;

  /** `onRows` gets an empty line for each line of remarks, so that lines keep their numbers. */
  constructor(marker: string, onRows: (chunk: Buffer) => void, onRemark: (text: string) => void) {
    this.#marker = Buffer.from(marker);
    this.#onRows = onRows;
    this.#onRemark = onRemark;
  }

  push(chunk: Buffer): void {
    let rest = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    this.#held = Buffer.alloc(0);
    const rows: Buffer[] = [];
    while (rest.length > 0) {
      const line = rest.subarray(0, rest.indexOf(10) + 1 || rest.length);
      const isWhole = line.at(-1) === 10;
      rest = rest.subarray(line.length);
      const row = this.#inRow ? line : this.#rowIn(line);
      if (row || isWhole) rows.push(row ?? lineEnd);
      this.#inRow = row !== undefined && !isWhole;
    }
    if (rows.length > 0) this.#onRows(Buffer.concat(rows));
  }

  end(): void {
    this.#onRemark(this.#decoder.end(this.#held));
    this.#held = Buffer.alloc(0);
  }

  #rowIn(line: Buffer): Buffer | undefined {
    const marker = this.#marker;
    const found = line.indexOf(marker);
    let end = found >= 0 ? found : Math.max(0, line.length - marker.length + 1);
    if (found < 0) {
      while (end < line.length && !line.subarray(end).equals(marker.subarray(0, line.length - end))) end++;
      this.#held = line.subarray(end);
    }
    if (end > 0) this.#onRemark(this.#decoder.write(line.subarray(0, end)));
    return found < 0 ? undefined : line.subarray(found + marker.length);
  }
}
