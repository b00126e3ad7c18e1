import { spawn } from "node:child_process";
import { expect, onTestFinished } from "vitest";
import { isInstalled } from "../support/databases.js";
import type { Lab } from "../support/lab.js";

export const canNotify = isInstalled("systemd-notify") && isInstalled("python3");

/** Prints each datagram. Receiving closes the descriptor that comes with a barrier, as systemd would. */
const listener = `import socket, sys
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
s.bind(sys.argv[1])
while True: print(s.recv(65536).decode(), flush=True)`;

/** Gives the lab's commands a real notify socket, and a watchdog. Returns the lines that it has received. */
export async function listenAsSystemd(lab: Lab, watchdogSeconds = 1.5) {
  const child = spawn("python3", ["-c", listener, lab.path("notify")], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  let received = "";
  child.stdout.setEncoding("utf8").on("data", (text) => (received += text));
  await expect.poll(() => lab.exists("notify")).toBe(true);
  lab.env = { NOTIFY_SOCKET: lab.path("notify"), WATCHDOG_USEC: String(watchdogSeconds * 1e6) };
  return () => received.split("\n").filter((line) => line && line !== "BARRIER=1");
}
