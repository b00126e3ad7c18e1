import { posix } from "node:path";
import { parseJson } from "../formats/json.js";
import { decodeText } from "../formats/text-file.js";
import type { Scalar, Tree } from "../formats/tree.js";
import { UserError } from "../util/errors.js";
import { type DirectoryElement, type Element, elementFor, type FileElement } from "./elements.js";
import { textOf } from "./value.js";

const metadataName = "ro-crate-metadata.json";

type Entity = Map<Scalar, Tree>;

const listOf = (value: Tree | undefined): Tree[] => (value === undefined ? [] : Array.isArray(value) ? value : [value]);

export const typesOf = (entity: Entity): string[] => listOf(entity.get("@type")).map(textOf);

function memberAt(folder: DirectoryElement, path: string): FileElement | undefined {
  let found: DirectoryElement | FileElement | undefined = folder;
  for (const step of posix.normalize(path).split("/")) {
    found = found?.kind === "directory" ? found.members?.find(({ name }) => name === step) : undefined;
  }
  return found?.kind === "file" ? found : undefined;
}

function decoded(id: string): string {
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}

/** The entities of the RO-Crate in a folder of an archive: the root, the descriptor, the parts depth first, the rest. */
export function crateEntities(folder: DirectoryElement): Element[] {
  const metadata = memberAt(folder, metadataName);
  if (!metadata) throw new UserError({ message: `It holds no ${metadataName}.`, at: { file: folder.path } });
  const content = parseJson(decodeText(metadata.read(), metadata.path), metadata.path);
  const graph = content instanceof Map ? content.get("@graph") : undefined;
  if (!Array.isArray(graph)) throw new UserError({ message: "It has no @graph list.", at: { file: metadata.path } });
  const entities = graph.filter((entity) => entity instanceof Map);
  const byId = new Map(entities.map((entity) => [entity.get("@id"), entity]));
  const resolved = (references: Tree | undefined): Entity[] =>
    listOf(references).flatMap((item) =>
      item instanceof Map && item.has("@id") ? (byId.get(item.get("@id")) ?? []) : [],
    );

  function elementOf(entity: Entity): Element {
    const id = textOf(entity.get("@id") ?? "");
    const members = (): Element[] => {
      const listed = ["hasPart", "variableMeasured"];
      const properties = [...entity].flatMap(([key, value]) => {
        const referred = listed.includes(textOf(key)) ? [] : resolved(value);
        return [elementFor(textOf(key), value), ...referred.map(elementOf)];
      });
      const file = typesOf(entity).includes("File")
        ? (memberAt(folder, id) ?? memberAt(folder, decoded(id)))
        : undefined;
      return [
        ...properties,
        ...(file ? [file] : []),
        ...listed.flatMap((key) => resolved(entity.get(key)).map(elementOf)),
      ];
    };
    return { kind: "crate-entity", name: id, value: entity, members };
  }

  const descriptor = byId.get(metadataName) ?? byId.get(`./${metadataName}`);
  const root = resolved(descriptor?.get("about"))[0] ?? byId.get("./");
  const ordered = new Set([root, descriptor].filter((entity) => entity !== undefined));
  for (const ahead = resolved(root?.get("hasPart")).reverse(); ahead.length > 0; ) {
    const part = ahead.pop() as Entity;
    if (!ordered.has(part)) for (const inner of resolved(part.get("hasPart")).reverse()) ahead.push(inner);
    ordered.add(part);
  }
  return [...new Set([...ordered, ...entities])].map(elementOf);
}
