import { codeOf, messageOf } from "../../../util/errors.js";
import { DatabaseError } from "../../database.js";

/** SQL_ASCII converts nothing, and so keeps the bytes of UTF-8. */
export const holdsAllText = (encoding: string): boolean => encoding === "UTF8" || encoding === "SQL_ASCII";

/** Starts an escape. Text that has this control character gets it escaped too. */
const substitute = "\x1a";
const escapes = new RegExp(`${substitute}U\\+([\\dA-F]{4,5}|10[\\dA-F]{4});`, "g");
const beyondAscii = /[^\0-\x7f]/gu;
const escapable = new RegExp(`${substitute}|${beyondAscii.source}`, "gu");

const codePointOf = (character: string): string =>
  `U+${(character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0")}`;

export const isOnOwnTable = (sql: string): boolean =>
  /\b(from|join|into|update|copy) (("[^"]*"|\w+)\.)?"?mafw_/.test(sql);

/**
 * An encoding such as WIN1252, which lacks most characters. Users' tables refuse those. mafw's own tables must take any
 * file name, unit or message, not least to say what was refused, so there they are stored as escapes.
 */
export class LegacyEncoding {
  readonly #name: string;
  readonly #ask: (sql: string) => Promise<string>;
  readonly #isLacking = new Map([[substitute, true]]);

  /** `ask` runs statements, and gives the one value that the last selects. */
  constructor(name: string, ask: (sql: string) => Promise<string>) {
    this.#name = name;
    this.#ask = ask;
  }

  async escaped<T>(values: readonly T[]): Promise<T[]> {
    const used = new Set(values.flatMap((value) => (typeof value === "string" && value.match(beyondAscii)) || []));
    await this.#learn([...used].filter((character) => !this.#isLacking.has(character)));
    const stored = (character: string): string =>
      this.#isLacking.get(character) ? `${substitute}${codePointOf(character)};` : character;
    return values.map((value) => (typeof value === "string" ? (value.replace(escapable, stored) as T) : value));
  }

  restored(text: string): string {
    return text.replace(escapes, (_, hex: string) => String.fromCodePoint(Number.parseInt(hex, 16)));
  }

  /** The server names a character that it cannot convert only by its bytes. */
  explained(error: unknown): unknown {
    const bytes = codeOf(error) === "22P05" && messageOf(error).match(/(?<=0x)[\da-f]{2}/g);
    if (!bytes || bytes.length < 2) return error;
    const character = Buffer.from(bytes.join(""), "hex").toString();
    const message = `The database's encoding, ${this.#name}, has no "${character}" (${codePointOf(character)}).`;
    const hint = "Do without that character, or use a database whose encoding is UTF8.";
    return new DatabaseError("rejected", { message, hint }, { cause: error });
  }

  /** Only the server knows its encodings. The block catches its refusals, which would end an open transaction. */
  async #learn(characters: readonly string[]): Promise<void> {
    if (characters.length === 0) return;
    const codes = characters.map((character) => Buffer.from(character).toString("hex"));
    const answer = await this.#ask(
      `do $$ declare code text; lacking text := ''; begin
         foreach code in array '{${codes.join()}}'::text[] loop
           begin perform convert_from(decode(code, 'hex'), 'UTF8');
           exception when untranslatable_character then lacking := lacking || ' ' || code; end;
         end loop;
         perform set_config('mafw.lacking', lacking, true);
       end $$; select current_setting('mafw.lacking')`,
    );
    const lacking = new Set(answer.split(" "));
    for (const [at, character] of characters.entries())
      this.#isLacking.set(character, lacking.has(codes[at] as string));
  }
}
