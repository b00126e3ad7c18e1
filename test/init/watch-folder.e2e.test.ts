import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import type { Files } from "../support/folder.js";
import { Lab } from "../support/lab.js";
import { table, wobble } from "./tables.js";

const log = table("time,voltage", (at) => [at, wobble(at)]);

async function open(files: Files) {
  const lab = await Lab.open(files);
  lab.env.MAFW_PROJECTS = lab.path("projects");
  return lab;
}

async function watch(lab: Lab, ...args: string[]) {
  const run = lab.start("watch", ...args);
  await run.logged("Watching for changes");
  const address = /http:[^" ]+/.exec(run.stderr)?.[0] as string;
  expect((await fetch(address)).status).toBe(200);
  expect(await run.stop()).toBe(0);
  return { stdout: run.stdout };
}

test("watch makes a project for a folder, and continues it with its edits", async () => {
  const lab = await open({ "a/raw/1.csv": log, "b/raw/2.csv": log });
  expect((await lab.mafw("status", "a/raw")).stderr).toContain("`mafw watch a/raw`");
  expect((await watch(lab, "a/raw", "--ui", "0")).stdout).toContain(`Wrote a project to ${lab.path("projects/raw")}.`);
  expect(lab.list("a")).toEqual(["raw/1.csv"]);

  const other = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void other.close());
  await once(other, "listening");
  const { port } = other.address() as AddressInfo;
  lab.edit("projects/raw/lab.toml", "marks = true", `port = ${port}`);
  lab.edit("projects/raw/lab.toml", "overlay.png", "mine.png");
  expect((await lab.mafw("watch", "a/raw")).stderr).toContain(`port ${port}: the port is in use`);
  lab.edit("projects/raw/lab.toml", `port = ${port}`, "port = 0");
  const again = await watch(lab, lab.path("b/../a/raw"));
  expect(again.stdout).toContain("Continuing the project");
  expect(lab.exists("projects/raw/plots/mine.png")).toBe(true);
  expect((await lab.mafw("status", "a/raw")).code).toBe(0);

  expect((await watch(lab, "b/raw", "--ui", "0")).stdout).toContain(lab.path("projects/raw-2"));
  expect((await lab.mafw("watch", ".")).stderr).toContain("never writes into a folder of data");
});

test("watch waits for the first file of an empty folder", async () => {
  const lab = await open({});
  mkdirSync(lab.path("raw"));
  const run = lab.start("watch", "raw", "--ui", "0");
  await expect.poll(() => run.stdout).toContain("Waiting for the first data file");
  expect(lab.exists("projects")).toBe(false);
  lab.write("raw/log.csv", log);
  await expect.poll(() => lab.exists("projects/raw/plots/files/log.png")).toBe(true);
});
