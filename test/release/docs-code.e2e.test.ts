import { expect, test } from "vitest";
import { Folder } from "../support/folder.js";
import { typeCheck } from "../support/type-check.js";
import { blocksIn } from "./manual.js";

test("the TypeScript blocks compile against the package's declarations", () => {
  const files = blocksIn("ts").map(({ page, file, text }) => [`${page}/${file}`, text]);
  expect(typeCheck(new Folder(Object.fromEntries(files)).folder)).toEqual({ status: 0, stdout: "" });
});
