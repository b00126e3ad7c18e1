import { closeSync } from "node:fs";
import { bytesSource, fileSource } from "../../formats/byte-source.js";
import { openRegularFile } from "../../formats/text-file.js";
import { UserError } from "../../util/errors.js";
import type { DirectoryElement, Element, ElementOf, FileElement } from "../elements.js";
import { crateEntities, typesOf } from "../ro-crate.js";
import type { Scope } from "../scope.js";
import { Converter, type Variables } from "./converter.js";
import { SimpleFileConverter } from "./files.js";
import { both, groupsOf, PropertyPatterns } from "./matching.js";

async function openArchive(scope: Scope, file: FileElement): Promise<DirectoryElement> {
  const { archiveTree } = await import("../archive.js");
  if (file.location === undefined) return archiveTree(bytesSource(file.read(), file.path), file);
  const { descriptor, size } = openRegularFile(file.location);
  scope.defer(() => closeSync(descriptor));
  return archiveTree(fileSource(descriptor, size, file.path), file);
}

export class ZipFileConverter extends SimpleFileConverter {
  override async children(scope: Scope, file: FileElement): Promise<Iterable<Element>> {
    return (await openArchive(scope, file)).members ?? [];
  }
}

export class ROCrateConverter extends SimpleFileConverter {
  override async children(scope: Scope, file: FileElement): Promise<Element[]> {
    return crateEntities(await openArchive(scope, file));
  }
}

export class ELNFileConverter extends SimpleFileConverter {
  override async children(scope: Scope, file: FileElement): Promise<Element[]> {
    const [folder, ...others] = (await openArchive(scope, file)).members ?? [];
    if (folder?.kind === "directory" && others.length === 0) return crateEntities(folder);
    const message = "An ELN file holds a single folder at its top, and this one does not.";
    throw new UserError({ message, at: { file: file.path }, hint: "For a plain crate, use the type ROCrate." });
  }
}

export class ROCrateEntityConverter extends Converter<ElementOf<"crate-entity">> {
  readonly #type = this.definition.regex("match_entity_type");
  readonly #properties = new PropertyPatterns(this.definition, "match_properties");

  accepts(element: Element): boolean {
    return element.kind === "crate-entity";
  }

  match({ value }: ElementOf<"crate-entity">): Variables | undefined {
    return both(groupsOf(this.#type, typesOf(value)[0] ?? ""), () => this.#properties.match(() => value));
  }

  override children(_scope: Scope, entity: ElementOf<"crate-entity">): Element[] {
    return entity.members();
  }
}
