/** A stretch of one path. */
export interface Span {
  /** The path's position in the list. */
  readonly file: number;
  readonly start: number;
  readonly end: number;
}

/** Characters of Unicode's private area stand for what has been explained, one for each value. */
const firstMask = 0xe000;
export const masks = "\\ue000-\\uf8ff";
export const isMask = (text: string): boolean => text.charCodeAt(0) >= firstMask && text.charCodeAt(0) <= 0xf8ff;

const extension = /(?:\.[a-z][a-z\d]{0,7})?(?:\.gz)?$/i;
const copyMark = /(?: - (?:Copy|Kopie|Copie|copia)| copy(?: \d+)?)+(?: ?\(\d+\))?$/;
const copyNumber = / ?\(\d+\)$/;

/** The paths of some files, and what of them is still to be explained. */
export class Names {
  readonly paths: readonly string[];
  /** The paths without their extensions and marks of a copy, and with masks in place of the values found so far. */
  readonly rest: string[];
  /** The paths that end like a copy's. */
  readonly copies: string[] = [];
  #masks = 0;

  constructor(paths: readonly string[]) {
    this.paths = paths.map((path) => path.normalize());
    const stems = this.paths.map((path) => path.replace(extension, ""));
    // Windows numbers all the files that are renamed together in this way.
    const isSeries = stems.filter((stem) => copyNumber.test(stem)).length > 0.6 * stems.length;
    this.rest = stems.map((stem, file) => {
      const original = (isSeries ? stem : stem.replace(copyNumber, "")).replace(copyMark, "");
      if (original !== stem) this.copies.push(this.paths[file] as string);
      return original;
    });
  }

  get count(): number {
    return this.paths.length;
  }

  /** What `read` makes of each match of a global pattern in what is unexplained. */
  find<T>(pattern: RegExp, read: (match: RegExpExecArray, file: number) => T | undefined): T[] {
    const found: T[] = [];
    this.rest.forEach((text, file) => {
      for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
        const item = read(match, file);
        if (item !== undefined) found.push(item);
      }
    });
    return found;
  }

  /** Hides the spans from later searches. */
  mask(spans: Iterable<Span>): void {
    const mask = String.fromCharCode(firstMask + (this.#masks++ % 6400));
    for (const { file, start, end } of spans) {
      const text = this.rest[file] as string;
      this.rest[file] = text.slice(0, start) + mask.repeat(end - start) + text.slice(end);
    }
  }

  inFolder({ file, start }: Span): boolean {
    return (this.paths[file] as string).includes("/", start);
  }

  textOf({ file, start, end }: Span): string {
    return (this.paths[file] as string).slice(start, end);
  }

  /** A path for a message. */
  quoted(file: number): string {
    return JSON.stringify(this.paths[file]);
  }

  /** A span and its path, for a message. */
  shown(span: Span): string {
    return `"${this.textOf(span)}" in ${this.quoted(span.file)}`;
  }

  /** Of each file, the span that a parser finds: the first in its name, or else the first in its folders. */
  firstOfEach<T extends Span>(spans: readonly T[]): T[] {
    const first: T[] = [];
    for (const span of spans) {
      const last = first.at(-1);
      if (last?.file !== span.file) first.push(span);
      else if (this.inFolder(last) && !this.inFolder(span)) first[first.length - 1] = span;
    }
    return first;
  }
}

export const distinct = <T, K>(items: readonly T[], keyOf: (item: T) => K): K[] => {
  const keys = new Set<K>();
  for (const item of items) keys.add(keyOf(item));
  return [...keys];
};

export function groups<T>(items: readonly T[], keyOf: (item: T) => string): T[][] {
  const byKey = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!byKey.get(key)?.push(item)) byKey.set(key, [item]);
  }
  return [...byKey.values()];
}

/** The largest of the groups; of equal ones, the first. */
export const commonest = <T>(items: readonly T[], keyOf: (item: T) => string): T[] =>
  groups(items, keyOf).reduce((most, group) => (group.length > most.length ? group : most), []);
