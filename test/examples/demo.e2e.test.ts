import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Folder } from "../support/folder.js";
import { projectRoot } from "../support/lab.js";

test("the demo plots its simulated instrument, serves the page, and stops cleanly", async () => {
  const clone = new Folder();
  for (const name of ["demo.mjs", "daq.mjs", "lab.toml", "names.toml"])
    cpSync(join(projectRoot, "examples/daq", name), clone.path(`examples/daq/${name}`));
  symlinkSync(join(projectRoot, "dist"), clone.path("dist"), "junction");
  const demo = spawn(process.execPath, ["examples/daq/demo.mjs", "--ui", "0"], { cwd: clone.folder });
  const exited = once(demo, "close");
  let log = "";
  demo.stderr.setEncoding("utf8").on("data", (text) => (log += text));
  try {
    await expect.poll(() => clone.list("examples/daq/plots")).toEqual(["forward.png", "sweeps.png"]);
    expect((await fetch(/http:\/\/127\.0\.0\.1:\d+\//.exec(log)?.[0] as string)).status).toBe(200);
  } finally {
    demo.kill();
  }
  expect((await exited)[0]).toBe(0);
});
