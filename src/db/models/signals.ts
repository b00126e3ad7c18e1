import { UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { didYouMean } from "../../util/suggest.js";
import type { Database } from "../database.js";

/** Where a model's rows are kept, and where their relative file names start. A processor is one. */
export interface Store {
  readonly database: Database;
  readonly folder: string;
  readonly log?: Logger | undefined;
}

/** The handlers of a model's signals. Those before a save may change the values. */
export interface SignalHandlers<Read, Write> {
  preInit(values: Write): void;
  preSave(values: Write, event: Store & { readonly created: boolean }): unknown;
  postSave(row: Read, event: Store & { readonly created: boolean }): unknown;
  preDelete(row: Read, event: Store): unknown;
  postDelete(row: Read, event: Store): unknown;
}

export type Signal = keyof SignalHandlers<object, object>;
type Handler = (values: object, event?: Store) => unknown;

export class Signals {
  readonly #handlers: Record<Signal, Set<Handler>> = {
    preInit: new Set(),
    preSave: new Set(),
    postSave: new Set(),
    preDelete: new Set(),
    postDelete: new Set(),
  };

  connect(signal: Signal, handler: (...given: never[]) => unknown): () => void {
    if (!Object.hasOwn(this.#handlers, signal)) {
      const hint = didYouMean(signal, Object.keys(this.#handlers));
      throw new UserError({ message: `Models have no signal "${signal}".`, hint });
    }
    this.#handlers[signal].add(handler as Handler);
    return () => void this.#handlers[signal].delete(handler as Handler);
  }

  initialise(values: object): void {
    for (const handler of this.#handlers.preInit) handler(values);
  }

  async send(signal: Exclude<Signal, "preInit">, values: object, event: Store & { created?: boolean }): Promise<void> {
    for (const handler of this.#handlers[signal]) await handler(values, event);
  }
}
