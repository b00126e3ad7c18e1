import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Mistake } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { referenceIn, type Volume, volumeNameIn, whyEscaping } from "../util/volumes.js";

/** A path parameter of the form `volume:relative/path`: where it is here, and how it joins the recipe. */
export function inVolume(volumes: readonly Volume[], text: string): { absolute: string; portable: string } | undefined {
  const reference = referenceIn(volumes, text);
  if (!reference) return undefined;
  const { volume, path } = reference;
  return { absolute: join(volume.root, path), portable: `${volume.name}:${path}` };
}

/** The likely cause where a plan cannot find its files. By itself it is no mistake, since a drive may be mounted later. */
export const missingRoots = (volumes: readonly Volume[]): Mistake[] =>
  volumes
    .filter(({ root }) => !existsSync(root))
    .map(({ name, root }) => ({ message: `The volume "${name}" is not at ${root}: there is no such folder.` }));

/** Without volumes, a colon is a character like any other. A single letter before it is a drive. */
export function volumeMistake(volumes: readonly Volume[], text: string): Mistake | undefined {
  const reference = referenceIn(volumes, text);
  if (reference) return reference.escapes ? { message: whyEscaping(text) } : undefined;
  const name = volumeNameIn(text) ?? "";
  if (volumes.length === 0 || name.length < 2) return undefined;
  const known = volumes.map((volume) => volume.name);
  return {
    message: `"${text}" names the volume "${name}", which is not in [Volumes].`,
    hint: didYouMean(name, known) ?? `For a plain path, write "./${text}".`,
  };
}
