import { Form } from "../numbers.js";

export interface Example {
  readonly line: number;
  readonly text: string;
}

export const numberForms: readonly Form[] = [
  Form.Whole,
  Form.Unmarked,
  Form.Point,
  Form.Comma,
  Form.PointOrGroup,
  Form.CommaOrGroup,
  Form.Identifier,
];
export const dateForms: readonly Form[] = [Form.Date, Form.DayFirst, Form.MonthFirst, Form.EitherFirst];
export const valueForms: readonly Form[] = [...numberForms, ...dateForms, Form.Boolean, Form.Text];

type SavedForm = readonly [form: number, count: number, line: number, text: string];
export type SavedTally = readonly SavedForm[];

export const maxWords = 6;

/** How often each form occurs in a column, and where it first does. */
export class Tally {
  readonly counts: number[] = new Array(Form.MissingWord + 1).fill(0);
  readonly #examples: (Example | undefined)[] = [];
  /** The first few different cells that are text. */
  readonly words = new Set<string>();

  constructor(saved: SavedTally = [], words: readonly string[] = []) {
    for (const word of words) this.words.add(word);
    for (const [form, count, line, text] of saved) {
      this.counts[form] = count;
      this.#examples[form] = { line, text };
    }
  }

  save(): SavedTally {
    return this.#examples.flatMap((example, form) =>
      example ? [[form, this.counts[form] as number, example.line, example.text] as const] : [],
    );
  }

  add(form: Form, line: number, text: string): void {
    if ((this.counts[form] as number)++ === 0) this.#examples[form] = { line, text };
    if (form !== Form.Text || this.words.size > maxWords) return;
    // A column of plain text must not pay for this in every row.
    const texts = this.counts[form] as number;
    if (texts <= 32 || this.#holdsNumbers()) this.words.add(text.slice(0, 100).trim());
  }

  #holdsNumbers(): boolean {
    const { counts } = this;
    return (counts[Form.Whole] as number) + (counts[Form.Point] as number) + (counts[Form.Comma] as number) > 0;
  }

  count(forms: readonly Form[]): number {
    let count = 0;
    for (const form of forms) count += this.counts[form] as number;
    return count;
  }

  /** The first cell in any of these forms. */
  first(...forms: readonly Form[]): Example | undefined {
    let first: Example | undefined;
    for (const form of forms) {
      const example = this.#examples[form];
      if (example && (!first || example.line < first.line)) first = example;
    }
    return first;
  }
}
