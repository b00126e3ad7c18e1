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
    const value = asLoaded(entity);
    const id = textOf(value.get("@id") ?? "");
    const members = (): Element[] => {
      const listed = ["hasPart", "variableMeasured"];
      const properties = [...value].flatMap(([key, content]) => {
        const referred = listed.includes(textOf(key)) ? [] : resolved(content);
        return [elementFor(textOf(key), content), ...referred.map(elementOf)];
      });
      const file = typesOf(entity).includes("File")
        ? (memberAt(folder, id) ?? memberAt(folder, decoded(id)))
        : undefined;
      return [
        ...properties,
        ...(file ? [file] : []),
        ...listed.flatMap((key) =>
          (entity === root && key === "hasPart" ? [...parts] : resolved(entity.get(key))).map(elementOf),
        ),
      ];
    };
    return { kind: "crate-entity", name: id, value, members };
  }

  /** As ro-crate-py, which the crawler uses, presents an entity: paths are tidied, and the root lists all parts. */
  function asLoaded(entity: Entity): Entity {
    if (parts.has(entity)) return new Map([...entity, ["@id", tidyId(entity)]]);
    if (entity !== root || parts.size === 0) return entity;
    return new Map([...entity, ["hasPart", Array.from(parts, (part) => new Map([["@id", tidyId(part)]]))]]);
  }

  const descriptor = byId.get(metadataName) ?? byId.get(`./${metadataName}`);
  const root = resolved(descriptor?.get("about"))[0] ?? byId.get("./");
  const first = [root, descriptor].filter((entity) => entity !== undefined);
  const parts = new Set<Entity>();
  for (const ahead = resolved(root?.get("hasPart")).reverse(); ahead.length > 0; ) {
    const part = ahead.pop() as Entity;
    if (parts.has(part) || first.includes(part)) continue;
    parts.add(part);
    for (const inner of resolved(part.get("hasPart")).reverse()) ahead.push(inner);
  }
  return [...new Set([...first, ...parts, ...entities])].map(elementOf);
}

/** The path of a file or dataset has no leading `./`, and that of a dataset ends in a slash. */
function tidyId(part: Entity): string {
  const [id, types] = [textOf(part.get("@id") ?? ""), typesOf(part)];
  if (!types.includes("File") && !types.includes("Dataset")) return id;
  const isUrl = /^[a-z][a-z\d+.-]*:/i.test(id);
  const path = isUrl
    ? id
    : id
        .split("/")
        .filter((step) => step !== "" && step !== ".")
        .join("/");
  return types.includes("File") ? path : `${path.replace(/\/$/, "")}/`;
}
