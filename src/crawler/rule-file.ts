import { readTextFile } from "../formats/text-file.js";
import { parseYamlDocument } from "../formats/yaml.js";
import { UserError } from "../util/errors.js";
import { Definition, type Lines } from "./definition.js";

/** Reads a YAML file that is one mapping, such as the identifiables or a data model. */
export function readRuleFile(file: string): Definition {
  const lines: Lines = new WeakMap();
  const content = parseYamlDocument(readTextFile(file), file, { lines }) ?? new Map();
  if (!(content instanceof Map)) throw new UserError({ message: "The file must hold a YAML mapping.", at: { file } });
  return new Definition(content, { file }, lines);
}
