import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";

export type Files = Record<string, string | Uint8Array>;

export interface FolderOptions {
  parent?: string;
  /** Takes what is to be done at the end, last first. */
  cleanUp?: (action: () => void | Promise<void>) => void;
}

/** A temporary folder that is removed when the test ends. */
export class Folder {
  readonly folder: string;

  /** `cleanUp` is for those who need the folder removed sooner. */
  constructor(files: Files = {}, { parent = tmpdir(), cleanUp = onTestFinished }: FolderOptions = {}) {
    this.folder = fs.realpathSync(fs.mkdtempSync(join(parent, "mafw-lab-")));
    cleanUp(() => fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 }));
    for (const [name, content] of Object.entries(files)) this.write(name, content);
  }

  path(name: string) {
    return join(this.folder, name);
  }

  write(name: string, content: string | Uint8Array) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    // By rename, so that a running `watch` never sees half a file.
    const temporary = join(dirname(this.path(name)), ".being-written");
    fs.writeFileSync(temporary, content);
    fs.renameSync(temporary, this.path(name));
  }

  /** Replaces a text in a file, which must hold it. */
  edit(name: string, from: string, to: string) {
    expect(this.read(name)).toContain(from);
    this.write(
      name,
      this.read(name).replace(from, () => to),
    );
  }

  read(name: string) {
    return fs.readFileSync(this.path(name), "utf8");
  }

  exists(name: string) {
    return fs.existsSync(this.path(name));
  }

  move(from: string, to: string) {
    fs.mkdirSync(dirname(this.path(to)), { recursive: true });
    fs.renameSync(this.path(from), this.path(to));
  }

  remove(name: string) {
    fs.rmSync(this.path(name), { recursive: true });
  }

  /** The files below a folder, sorted. */
  list(folder: string) {
    const names = this.exists(folder) ? (fs.readdirSync(this.path(folder), { recursive: true }) as string[]) : [];
    return names.filter((name) => fs.lstatSync(this.path(join(folder, name))).isFile()).sort();
  }
}
