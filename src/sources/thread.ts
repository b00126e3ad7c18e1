import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Order, SourceSetup } from "./news.js";
import { Observer } from "./observer.js";

const port = parentPort as MessagePort;
const observer = new Observer(workerData as SourceSetup, (news) => port.postMessage(news));
port.on("message", (order: Order) => observer.obey(order));
await observer.run();
