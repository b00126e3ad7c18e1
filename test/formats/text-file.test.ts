import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { decodeText, readTextFile } from "../../src/formats/text-file.js";

const folder = mkdtempSync(join(tmpdir(), "mafw-text-"));
afterAll(() => rmSync(folder, { recursive: true }));

const text = 'title = "5 µA, 20 °C, 3 €"\r\n';
const utf32 = (source: string) => Buffer.from(Uint32Array.from([...source], (c) => c.codePointAt(0) ?? 0).buffer);

test.each([
  ["UTF-8", Buffer.from(text)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
  ["UTF-16LE with a mark", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["UTF-16LE", Buffer.from(text, "utf16le")],
  ["UTF-16BE with a mark", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ["UTF-16BE", Buffer.from(text, "utf16le").swap16()],
  ["UTF-32 with a mark", utf32(`\ufeff${text}`)],
  ["Windows-1252", Buffer.from(text.replace("€", "\x80"), "latin1")],
])("decodes %s", (_, bytes) => {
  expect(decodeText(bytes, "lab.toml")).toBe(text);
});

test("names the line of a NUL and of a change of encoding", () => {
  expect(() => decodeText(Buffer.from("a = 1\nb = \0\n"), "lab.toml")).toThrow(/^lab.toml:2: .*NUL/);
  const mixed = Buffer.concat([Buffer.from("# µA\n\n"), Buffer.from("# °C\n", "latin1")]);
  expect(() => decodeText(mixed, "lab.toml")).toThrow(/^lab.toml:3: .*another encoding/);
  expect(() => decodeText(Buffer.from("\ufeffa = 1", "utf16le").subarray(0, -1), "x")).toThrow(/cut short/);
});

test.each([
  ["GBK", "cec2b6c8"],
  ["Windows-1251", "d2e5ecef"],
  ["Shift JIS", "89b79378"],
])("refuses %s, which Windows-1252 would turn into other letters", (_, hex) => {
  const bytes = Buffer.concat([Buffer.from("a: 1\r\nname: "), Buffer.from(hex, "hex")]);
  expect(() => decodeText(bytes, "a.yaml")).toThrow(/^a.yaml:2: .*neither UTF-8 nor Western.* Save it as UTF-8/);
});

test("refuses a missing file, a folder and a file past the limit", () => {
  const path = join(folder, "large.toml");
  expect(() => readTextFile(path)).toThrow(/large.toml: There is no such file/);
  expect(() => readTextFile(folder)).toThrow(/a folder/);
  writeFileSync(path, Buffer.alloc(2 ** 20 + 1, "#"));
  expect(() => readTextFile(path, 2 ** 20)).toThrow(/larger than 1 MiB/);
  expect(readTextFile(path)).toHaveLength(2 ** 20 + 1);
});
