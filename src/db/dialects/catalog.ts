/** A name as SQL writes it, without quotes, and in the case in which the database looks it up. */
export interface QualifiedName {
  readonly schema: string | undefined;
  readonly name: string;
}

/** A table or view, in any schema. */
export interface Relation {
  readonly schema: string;
  readonly name: string;
  /** Of a view. Empty if we may not see it. */
  readonly select: string | undefined;
  /** How many of its changes our triggers would see, if it were in our schema. */
  readonly triggersSee: "all" | "some" | "none";
  readonly isReadable: boolean;
  /** Of a table with partitions or heirs: changes when one is added, taken away or emptied, which fires no trigger. */
  readonly layout?: string | undefined;
  /** The tables that hold the part of its content which a SELECT does not show, such as a full-text index. */
  readonly storage?: readonly string[] | undefined;
}

/** A function or procedure that is not built in. */
export interface Routine {
  readonly schema: string;
  readonly name: string;
  /** All that decides what it does. */
  readonly definition: string;
  /** Its statements: empty if it is known to read nothing, and undefined if they cannot be read. */
  readonly body: string | undefined;
  /** Where its body's names are looked up, if not where the caller's are. */
  readonly searchPath: readonly string[] | undefined;
}

/** Tells what the names in SQL stand for. Unlike `Database.describe`, it looks beyond the current schema. */
export interface Catalog {
  relation(name: QualifiedName, searchPath: readonly string[] | undefined): Promise<Relation | undefined>;
  /** Every overload of each name. */
  routines(names: readonly QualifiedName[], searchPath: readonly string[] | undefined): Promise<Routine[]>;
}
