/** Data that is not as expected. It is the same violation for as long as `file` and `key` stay, whatever its message. */
export interface Violation {
  /** The name of the file that it is about, if that is not the item's own. */
  readonly file?: string | undefined;
  /** Tells it from others of that file, such as `channel = "A"`. */
  readonly key?: string | undefined;
  readonly message: string;
}
