import type { Branch } from "../sources/outline.js";
import type { Rule } from "./cfood.js";
import { DirectoryConverter, SimpleFileConverter } from "./converters/files.js";
import { builtInTypes } from "./converters/index.js";

const anyName = /^/;

/** The paths below the root that a rule could match. No other file is ever watched or checksummed. */
export function outlineOf(rules: readonly Rule[], rootName: string): Branch[] {
  return branchesOf(rules).flatMap(({ kind, name, below }) => (kind === "folder" && name.test(rootName) ? below : []));
}

function branchesOf(rules: readonly Rule[]): Branch[] {
  return rules.flatMap(({ converter, subtree }): Branch[] => {
    const below = branchesOf(subtree);
    const rivals = converter instanceof DirectoryConverter ? converter.filterPattern : undefined;
    if (rivals) below.push({ kind: "file", name: rivals, below: [] }, { kind: "folder", name: rivals, below: [] });
    const isBuiltIn = Object.values(builtInTypes).some((Class) => Class === converter.constructor);
    const { match, accepts } = SimpleFileConverter.prototype;
    if (converter instanceof SimpleFileConverter && converter.match === match && converter.accepts === accepts) {
      return [{ kind: "file", name: converter.pattern, below: [] }];
    }
    if (isBuiltIn)
      return converter instanceof DirectoryConverter ? [{ kind: "folder", name: converter.pattern, below }] : [];
    // A custom converter may match anything.
    return [
      { kind: "file", name: anyName, below: [] },
      { kind: "folder", name: anyName, below },
    ];
  });
}
