import { readdirSync, rmdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { nameBelow } from "../../util/file-identity.js";
import { locate } from "../../util/volumes.js";
import type { StepGraph } from "../model/context.js";
import { lookAt } from "./manifest.js";
import { templatesIn } from "./output-templates.js";

/**
 * Removes the folders that trashed files leave empty within a folder output. The part of its path before any
 * placeholder stays, since the user may have prepared that.
 */
export function removeEmptiedFolders({ plan, records }: StepGraph, trashed: readonly string[]): void {
  if (trashed.length === 0) return;
  const tops = records
    .flatMap(({ params }) => templatesIn(parsed(params.output)))
    .filter((template) => template.endsWith("/") && !template.startsWith("{"))
    .map((template) => locate(plan.folder, template.replace(/[^/:]*\{.*/s, "")))
    .filter((top) => top !== plan.folder);
  for (let folder of new Set(trashed.map((path) => dirname(path)))) {
    const isWithin = (top: string): boolean => top !== folder && nameBelow(top, folder) !== undefined;
    while (tops.some(isWithin) && removeIfEmpty(folder)) folder = dirname(folder);
  }
}

/** Removes a folder that holds nothing but folders. Returns whether it did. */
export function removeEmptyTree(path: string): boolean {
  const foldersIn = (folder: string): string[] | undefined => {
    const inner: string[] = [];
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const found = entry.isDirectory() ? foldersIn(join(folder, entry.name)) : undefined;
      if (!found) return undefined;
      inner.push(...found);
    }
    return [...inner, folder];
  };
  return lookAt(path)?.isDirectory() === true && (foldersIn(path)?.every(removeIfEmpty) ?? false);
}

function parsed(text = "null"): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}
