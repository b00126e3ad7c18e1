import { type MessagePort, parentPort } from "node:worker_threads";
import { beat, shareHeartbeat } from "./heartbeat.js";
import { Observer } from "./observer.js";
import type { Assignment, SourceCommand } from "./protocol.js";

const port = parentPort as MessagePort;
port.once("message", ({ setup, heartbeat, beatMs }: Assignment) => {
  shareHeartbeat(heartbeat);
  beat();
  setInterval(beat, beatMs);

  const observer = new Observer(setup, (event) => port.postMessage(event));
  port.on("message", (command: SourceCommand) => observer.handle(command));
  // A failure ends the thread, which the engine hears of.
  void observer.run();
});
