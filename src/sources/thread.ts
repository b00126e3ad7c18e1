import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Order, SourceSetup } from "./news.js";
import { Observer } from "./observer.js";
import { beat, sharePulse } from "./pulse.js";

const { setup, pulse, beatMs } = workerData as { setup: SourceSetup; pulse: Int32Array; beatMs: number };
sharePulse(pulse);
beat();
setInterval(beat, beatMs);

const port = parentPort as MessagePort;
const observer = new Observer(setup, (news) => port.postMessage(news));
port.on("message", (order: Order) => observer.obey(order));
await observer.run();
