import { delimiter } from "node:path";
import { expect, test } from "vitest";
import { batchCommandLine, findBatchFile } from "../../src/util/platform/batch-files.js";
import { fromRootless, rootless, windowsName } from "../../src/util/platform/names.js";
import { wasInterrupted } from "../../src/util/platform/processes.js";
import { macShareOf, windowsShareOf } from "../../src/util/platform/shares.js";
import { Folder } from "../support/folder.js";

test.each([
  ['12:30 <a|b> "c"*?.png', "12_30 _a_b_ _c___.png"],
  ["aux.png", "_aux.png"],
  ["COM1", "_COM1"],
  ["nul .tar.gz", "_nul .tar.gz"],
  ["run 3.", "run 3_"],
  ["run ", "run_"],
  ["auxiliary 5% Ω.png", "auxiliary 5% Ω.png"],
  ["com10.png", "com10.png"],
])("on Windows, the name %s becomes %s, which then stays", (given, allowed) => {
  expect([windowsName(given), windowsName(allowed)]).toEqual([allowed, allowed]);
});

test.each([
  ["D:/plots/a.png", "D:\\plots\\a.png"],
  ["//nas/lab/a.png", "\\\\nas\\lab\\a.png"],
  ["//n/lab/a.png", "\\\\n\\lab\\a.png"],
])("the trash remembers that a file was at %s", (stored, absolute) => {
  expect(rootless(stored, true)).toMatch(/^\w+\//);
  expect(fromRootless(rootless(stored, true).replaceAll("/", "\\"), true)).toBe(absolute);
});

test("a batch file's arguments are quoted wherever cmd.exe would give them a meaning", () => {
  const args = ["-n", "D:\\raw\\a.csv", "", "a&b", "x=1,2", 'say "hi"', "my folder\\", "5%"];
  expect(batchCommandLine("C:\\my lab\\fit.bat", args)).toBe(
    '/d /e:on /v:off /s /c ""C:\\my lab\\fit.bat" -n D:\\raw\\a.csv "" "a&b" "x=1,2" "say ""hi""" "my folder\\\\" "5%%cd:~,%""',
  );
  expect(() => batchCommandLine("fit.bat", ["a\nb"])).toThrow("line break");
  expect(() => batchCommandLine("fit.bat", ["a".repeat(9000)])).toThrow("8191 characters");
});

test("a batch file is found in the project's folder or on the PATH, unless a program comes first", () => {
  const lab = new Folder({ "fit.bat": "", "a/conda.cmd": "", "a/tool.exe": "", "b/tool.bat": "", "b/fit.exe": "" });
  const find = (name: string) => findBatchFile(name, lab.folder, [lab.path("a"), `"${lab.path("b")}"`].join(delimiter));
  expect(["fit", "./fit.bat", "conda", "tool.bat"].map(find)).toEqual(
    ["fit.bat", "fit.bat", "a/conda.cmd", "b/tool.bat"].map((name) => lab.path(name)),
  );
  expect(["tool", "./conda", "missing.bat"].map(find)).toEqual([undefined, undefined, undefined]);
});

test("a program that Ctrl-C ends on Windows was interrupted, and one that crashes was not", () => {
  expect([0xc000013a, 0xc0000005, 1].map((code) => wasInterrupted(code, null))).toEqual([true, false, false]);
});

test("UNC paths are shares, and long paths on a drive are not", () => {
  expect(["\\\\nas\\lab\\raw", "\\\\?\\UNC\\nas\\lab"].map(windowsShareOf)).toEqual(["SMB", "SMB"]);
  expect(["C:\\raw", "\\\\?\\C:\\raw", "\\\\?\\Volume{1}\\raw"].filter(windowsShareOf)).toEqual([]);
});

test("on macOS, a share is a mount that is not local", () => {
  const table = `/dev/disk3s1s1 on / (apfs, sealed, local, read-only, journaled)
/dev/disk3s5 on /System/Volumes/Data (apfs, local, journaled, nobrowse)
//me@nas/lab on /Volumes/lab (old) (smbfs, nodev, nosuid, mounted by me)
/dev/disk5s1 on /Volumes/lab (exfat, local, nodev)
nas:/export on /System/Volumes/Data/mnt/raw (nfs)
`;
  const shareOf = (path: string) => macShareOf(path, table);
  expect(["/Volumes/lab (old)/raw", "/mnt/raw", "/System/Volumes/Data/mnt/raw/a"].map(shareOf)).toEqual([
    "SMB",
    "NFS",
    "NFS",
  ]);
  expect(["/Users/me", "/Volumes/lab/raw", "/mnt/raw2"].filter(shareOf)).toEqual([]);
});
