import { filledCells, isWordy, type SampleRow } from "./sample.js";

/** How much a block looks like the file's table. */
export const Rank = { Remark: 1, Plausible: 2, Table: 3 } as const;

/** Neighbouring rows of one width: wordy ones first, if any, and then data. A file is a series of blocks. */
export class Block {
  readonly rows: SampleRow[] = [];
  /** The wordy rows at its top. */
  headRows = 0;
  /** The most cells that a row fills, and the fewest that a row has. */
  width = 0;
  count = Number.POSITIVE_INFINITY;
  /** Data rows that cannot be `key, value` lines: they start with a value or hold several. */
  #strongRows = 0;
  readonly #holdsValues: boolean[] = [];
  isLast = false;

  constructor(
    /** The position of its first row in the sample. */
    readonly index: number,
    /** Rows may leave out the last named column. Spaces cannot mark an empty cell, so there they may not. */
    private readonly mayOmitRemarks: boolean,
  ) {}

  get dataRows(): number {
    return this.rows.length - this.headRows;
  }

  get first(): SampleRow {
    return this.rows[0] as SampleRow;
  }

  get last(): SampleRow {
    return this.rows.at(-1) as SampleRow;
  }

  get rank(): number {
    const { dataRows, headRows, width } = this;
    if (dataRows === 0) return width >= 2 && (this.isLast || headRows >= 3) ? Rank.Plausible : Rank.Remark;
    if (this.#strongRows * 2 < dataRows) return headRows > 0 || this.isLast ? Rank.Plausible : Rank.Remark;
    if (headRows > 0 || dataRows >= 2) return Rank.Table;
    return width >= 2 || this.isLast ? Rank.Plausible : Rank.Remark;
  }

  /** So long and regular that it is no part of a preamble. */
  get isConvincing(): boolean {
    const startsWell = this.headRows > 0 || this.last.leading === "value";
    return (this.#strongRows >= 20 && startsWell) || (this.dataRows >= 400 && this.headRows > 0 && this.width >= 3);
  }

  /** The characters that were understood as values. */
  get weight(): number {
    let weight = 0;
    for (const { cells, kinds } of this.rows) {
      for (const [index, kind] of kinds.entries()) if (kind === "value") weight += (cells[index] as string).length + 1;
    }
    return weight;
  }

  /** The share of the filled cells in its data rows that are not text. */
  get valueShare(): number {
    const data = this.rows.slice(this.headRows);
    const filled = data.reduce((sum, row) => sum + filledCells(row), 0);
    return filled === 0 ? 0 : 1 - data.reduce((sum, row) => sum + row.texts, 0) / filled;
  }

  accepts(row: SampleRow): boolean {
    // Some loggers name a last column for remarks, and write it only when there is one.
    const slack = this.mayOmitRemarks && this.headRows > 0 && this.width >= 3 && !isWordy(row) ? 1 : 0;
    if (row.cells.length > this.count || row.count < this.width - slack) return false;
    // A title has no separator at all, where a header may lack just the trailing one.
    if (this.dataRows === 0) return this.count > 1 || row.count <= (row.afterGap ? 1 : 2);
    if (isWordy(row)) return !row.kinds.some((kind, index) => kind === "text" && this.#holdsValues[index]);
    const endsPreamble = this.#strongRows === 0 && this.width <= 2 && row.kinds[0] === "value";
    return !(endsPreamble && (row.afterGap || filledCells(row) > 2));
  }

  add(row: SampleRow): void {
    if (this.dataRows === 0 && isWordy(row)) this.headRows++;
    else if (row.leading !== "text" || row.values >= 2) this.#strongRows++;
    this.rows.push(row);
    this.width = Math.max(this.width, row.cells.length);
    this.count = Math.min(this.count, Math.max(row.count, this.width));
    for (const [index, kind] of row.kinds.entries()) this.#holdsValues[index] ||= kind === "value";
  }
}

export function blocksOf(rows: readonly SampleRow[], mayOmitRemarks: boolean): Block[] {
  const blocks: Block[] = [];
  let block: Block | undefined;
  for (const [index, row] of rows.entries()) {
    if (!block?.accepts(row)) {
      block = new Block(index, mayOmitRemarks);
      blocks.push(block);
    }
    block.add(row);
  }
  if (block) block.isLast = true;
  return blocks;
}

/** Positive if `a` is more likely the table than `b`, which lies elsewhere in the file. */
export function compareBlocks(a: Block, b: Block): number {
  const weigh = (block: Block): number => block.weight * (block.headRows > 0 ? 2 : 1);
  const wider = a.rank === Rank.Plausible ? a.width - b.width : 0;
  return a.rank - b.rank || wider || weigh(a) - weigh(b) || a.rows.length - b.rows.length;
}

export function likeliestBlock(blocks: readonly Block[]): Block | undefined {
  let best: Block | undefined;
  for (const block of blocks) {
    if (block.isConvincing) return block;
    if (!best || compareBlocks(block, best) > 0) best = block;
  }
  return best;
}

/**
 * The block with which the table starts. A damaged line splits a table in two, and the part above it must not pass
 * for a preamble: reading from there meets that line and reports it.
 */
export function startingBlock(blocks: readonly Block[], best: Block): Block {
  let start = best;
  let onlyDataBetween = true;
  for (let index = blocks.indexOf(best) - 1; index >= 0; index--) {
    const block = blocks[index] as Block;
    const sameWidth = block.width >= Math.min(best.width, 3) && block.width <= best.count && best.width <= block.count;
    const top = start.rows.slice(0, Math.max(1, start.headRows));
    const adjacent = blocks[index + 1] === start && !top.some((row) => row.afterGap);
    const strong = best.rank === Rank.Table;
    const isItsHeader = start.headRows === 0 && block.headRows > 0 && sameWidth && onlyDataBetween;
    const isTornRow = start.headRows === 0 && adjacent && mayBeTorn(block.last, start.first);
    if (isItsHeader || isTornRow || (sameWidth && (strong ? haveLikeRows(block, best) : adjacent))) start = block;
    onlyDataBetween = start === block || (onlyDataBetween && block.rows.every((row) => row.leading === "value"));
  }
  return start;
}

/** The last block of the table. In a column of text, a stray number ends a block but not the table. */
export function endingBlock(blocks: readonly Block[], best: Block): Block {
  let end = best;
  for (const block of best.rank === Rank.Table ? [] : blocks.slice(blocks.indexOf(best) + 1)) {
    if (block.first.afterGap || block.count !== best.count) break;
    end = block;
  }
  return end;
}

/** Tearing a row leaves no words amid its numbers. */
function mayBeTorn(row: SampleRow, whole: SampleRow): boolean {
  const hasWords = row.kinds.slice(0, -1).includes("text") && whole.texts === 0;
  return row.leading === "value" && row.count >= 2 && !hasWords;
}

function haveLikeRows(a: Block, b: Block): boolean {
  const arePairs = a.width <= 2 && a.last.leading === "text" && b.headRows > 0;
  if (a.dataRows === 0 || arePairs) return false;
  const theirs = b.last.kinds;
  const pairs = a.last.kinds.map((kind, index) => `${kind} ${theirs[index]}`);
  return pairs.includes("value value") && !pairs.includes("value text") && !pairs.includes("text value");
}
