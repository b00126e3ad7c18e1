/** The two numbers that name an advisory lock, as SQL. */
export type LockName = readonly [kind: string, key: string];

export const writerLock: LockName = ["hashtext('mafw writer')", "hashtext(current_schema())"];

/**
 * Each connection holds one of its own, by which others know it. A process id would not do: a pooler hands the process
 * on to its next client, and frees the locks when it does.
 */
export const sessionLock = (session: string): LockName => ["hashtext('mafw session')", session];

/** A subquery for the ids of the server's processes that hold a lock in this database. */
export const holdersOf = ([kind, key]: LockName): string => `(
  select held.pid from pg_locks held where locktype = 'advisory' and granted and objsubid = 2
    and database = (select oid from pg_database where datname = current_database())
    and classid = (${kind})::oid and objid = (${key})::oid)`;
