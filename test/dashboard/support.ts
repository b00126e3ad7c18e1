import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import type { Snapshot } from "../../src/dashboard/protocol.js";
import type { Run } from "../support/lab.js";

export const steering = `processors_to_run = ["Importer", "TableReader", "Plotter"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
[Plotter]
table_name = "reading"
kind = "scatter"
x = "time"
y = "voltage"
output = "plots/all.svg"
`;

export const sweep = (volts: number) => `Time,Voltage\n1,${volts}\n2,${volts + 1}\n`;
export const broken = "Time,Voltage\n1,high\n2,low\n";

/** The port that a `watch` announced last. */
export const portOf = (run: Run) => Number([...run.stderr.matchAll(/dashboard is at http:\S+:(\d+)\//g)].at(-1)?.[1]);

/** The path is sent as it is written. */
export async function respond(port: number, path: string, headers = {}, method = "GET", body?: string) {
  const [response] = await once(
    request({ host: "127.0.0.1", port, path, headers, method, agent: false }).end(body),
    "response",
  );
  return response as IncomingMessage;
}

export async function get(...args: Parameters<typeof respond>) {
  const response = await respond(...args);
  const text = (await buffer(response)).toString();
  return { status: response.statusCode, headers: response.headers, text };
}

export async function getJson(port: number, path: string) {
  const { status, text } = await get(port, path);
  expect(status, text).toBe(200);
  return JSON.parse(text);
}

export const postMarks = (port: number, body: unknown, headers = {}) =>
  get(port, "/api/marks", { "content-type": "application/json", ...headers }, "POST", JSON.stringify(body));

/** Listens as a page does. Gives a function that returns the latest snapshot. */
export async function follow(port: number) {
  const response = await respond(port, "/api/events");
  onTestFinished(() => void response.destroy());
  let text = "";
  response
    .on("error", () => {})
    .setEncoding("utf8")
    .on("data", (more) => (text += more));
  const latest = () => JSON.parse([...text.matchAll(/^data: (\{.*)\n/gm)].at(-1)?.[1] ?? "null") as Snapshot;
  await expect.poll(latest).not.toBeNull();
  return latest;
}
