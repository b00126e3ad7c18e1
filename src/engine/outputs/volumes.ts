import { randomUUID } from "node:crypto";
import { readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Database } from "../../db/database.js";
import { StorageVolume } from "../../db/models/standard-tables.js";
import { isAbsent } from "../../sources/read-version.js";
import { codeOf, messageOf, UserError } from "../../util/errors.js";
import { type Volume, VolumeAway } from "../../util/volumes.js";

/** A volume as this machine sees it. */
export interface VolumeState {
  readonly volume: Volume;
  /** What its marker file holds. */
  readonly marker: string | undefined;
  /** What the database says that it should. */
  readonly registered: string | undefined;
  /** Why it cannot be used. */
  readonly fault: string | undefined;
}

const table = StorageVolume.table.name;
const markerPath = ({ name, root }: Volume): string => join(root, `.mafw_${name}_uuid`);
/** Python spells a UUID with or without hyphens. */
const digitsOf = (uuid: string): string => uuid.toLowerCase().replaceAll("-", "");

async function registeredIn(db: Database): Promise<Map<string, string>> {
  try {
    return new Map(await db.values<[string, string]>(`select name, uuid from ${table}`));
  } catch (error) {
    if (db.dialect.classify(error) === "missing-table") return new Map();
    throw error;
  }
}

async function stateOf(volume: Volume, registered: string | undefined): Promise<VolumeState> {
  const { name, root } = volume;
  const state = (marker: string | undefined, fault?: string): VolumeState => ({
    volume,
    marker,
    registered,
    fault: fault && `The volume "${name}" is not at ${root}: ${fault}.`,
  });
  if (!(await stat(root).catch(() => undefined))?.isDirectory()) return state(undefined, "there is no such folder");
  const path = markerPath(volume);
  let marker: string;
  try {
    marker = (await readFile(path, "utf8")).trim();
  } catch (error) {
    if (!isAbsent(error)) return state(undefined, `${path} cannot be read (${codeOf(error)})`);
    return state(undefined, registered && `the marker ${path} is missing`);
  }
  if (!/^[\da-f]{32}$/.test(digitsOf(marker))) return state(undefined, `${path} does not hold a UUID`);
  const matches = registered === undefined || digitsOf(registered) === digitsOf(marker);
  return state(marker, matches ? undefined : `the marker ${path} is that of another volume`);
}

/** Writes nothing. */
export async function surveyVolumes(db: Database, volumes: readonly Volume[]): Promise<VolumeState[]> {
  if (volumes.length === 0) return [];
  const registered = await registeredIn(db);
  return Promise.all(volumes.map((volume) => stateOf(volume, registered.get(volume.name))));
}

/** Throws unless every volume is in its place, and registers the markers that are new to the database. */
export async function requireVolumes(db: Database, volumes: readonly Volume[]): Promise<void> {
  const states = await surveyVolumes(db, volumes);
  const faults = states.flatMap(({ fault }) => fault ?? []);
  if (faults.length > 0) throw new VolumeAway(faults.join(" "));
  const rows = states.flatMap(({ volume, marker, registered }) =>
    marker && !registered ? [[volume.name, marker]] : [],
  );
  if (rows.length === 0) return;
  await StorageVolume.ensure(db);
  await db.insert(table, ["name", "uuid"], rows);
}

/** Only ever on request: the folder may hold raw data, or be the empty mount point of the real one. */
export async function markVolume({ volume, marker, registered, fault }: VolumeState): Promise<void> {
  if (marker && !fault) return;
  try {
    await writeFile(markerPath(volume), `${registered ?? randomUUID()}\n`, { flag: "wx" });
  } catch (error) {
    const hint = codeOf(error) === "EEXIST" ? "If it is the right one, delete that file first." : undefined;
    const cause = `${markerPath(volume)} cannot be written (${codeOf(error) ?? messageOf(error)}).`;
    throw new UserError({ message: hint || isAbsent(error) ? (fault ?? cause) : cause, hint });
  }
}
