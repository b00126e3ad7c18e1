import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { crc32, deflateRawSync } from "node:zlib";
import { onTestFinished } from "vitest";
import { loadCfood } from "../../src/crawler/cfood.js";
import { type CrawlOptions, crawlFolder } from "../../src/crawler/crawl-folder.js";
import { DataModel } from "../../src/crawler/data-model.js";
import { contentOf } from "../../src/crawler/drafts.js";
import { Identifiables } from "../../src/crawler/identifiables.js";
import type { MergedRecord } from "../../src/crawler/merger.js";
import { reprOf } from "../../src/crawler/value.js";

/** A name that ends in `/` is an empty folder. */
export type Files = Record<string, string | Uint8Array>;

export const fixture = (name: string) => readFileSync(new URL(`../fixtures/crawler/${name}`, import.meta.url));

export function writeTree(files: Files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "mafw-crawl-")));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(name.endsWith("/") ? join(folder, name) : dirname(join(folder, name)), { recursive: true });
    if (!name.endsWith("/")) writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const below = (folder: string, files: Files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/** A CFood whose root matches `lab` and makes the record `Lab`, with these rules below it. */
export const underLab = (subtree: string, macros = "[]") =>
  `metadata: {crawler-version: 0.11.0, macros: ${macros}}\n---\nRoot:\n  type: Directory\n  match: lab\n  records: {Lab: {name: L}}\n  subtree:\n${subtree.replace(/^/gm, "    ")}\n`;

/** Such as `Run nr=7 t='a'`, with values as Python prints them, so that their types show. */
export function spelt({ parents, properties }: Omit<MergedRecord, "key">) {
  const fields = [...properties.values()].map((p) => ` ${p.name}=${reprOf(contentOf(p))}${p.unit ? ` ${p.unit}` : ""}`);
  return (parents.join("+") || "File") + fields.join("");
}

interface Options extends Omit<CrawlOptions, "identifiables" | "model"> {
  identifiables?: string;
  model?: string;
  macros?: string;
}

/** Crawls files with rules below `Lab`, which is left out of the results while the rules add nothing to it. */
export async function crawl(files: Files, subtree: string, { identifiables, model, macros, ...options }: Options = {}) {
  const rules = { "cfood.yml": underLab(subtree, macros), "ids.yml": identifiables ?? "", "model.yml": model ?? "" };
  const folder = writeTree({ "lab/": "", ...rules, ...below("lab", files) });
  const result = await crawlFolder(loadCfood(join(folder, "cfood.yml")), join(folder, "lab"), {
    ...options,
    identifiables: identifiables ? new Identifiables(join(folder, "ids.yml")) : undefined,
    model: model ? new DataModel(join(folder, "model.yml")) : undefined,
  });
  const tidy = (lines: string[]) =>
    lines.filter((line) => line !== "Lab name='L'").map((line) => line.replaceAll(`${folder}/`, ""));
  return {
    ...result,
    folder,
    scanned: tidy(result.drafts.map(spelt)),
    merged: tidy([...result.records.values()].map(spelt)),
    failures: tidy(result.problems.map(({ entry, message }) => `${entry}: ${message}`)),
  };
}

/** An archive with any names, and with any size claimed for its members. */
export function zip(files: Files, claimedSize?: number) {
  const [bodies, listings]: Buffer[][] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, data] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(data);
    const fields = Buffer.alloc(26);
    fields.writeUInt16LE(8, 4);
    for (const [at, value] of [crc32(data), packed.length, claimedSize ?? data.length].entries())
      fields.writeUInt32LE(value, 10 + 4 * at);
    fields.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    bodies.push(Buffer.concat([Buffer.from("PK\x03\x04"), fields, name, packed]));
    listings.push(Buffer.concat([Buffer.from("PK\x01\x02\0\0"), fields, place, name]));
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.concat([Buffer.from("PK\x05\x06"), Buffer.alloc(18)]);
  end.writeUInt32LE(Buffer.concat(listings).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...bodies, ...listings, end]);
}
