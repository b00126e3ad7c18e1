import { Pool } from "../../executors/pool/pool.js";
import { type ProcessSetup, processTransport } from "../../executors/pool/process-transport.js";
import type { PoolSetup } from "../../executors/pool/protocol.js";
import { threadTransport } from "../../executors/pool/thread-transport.js";
import type { Logger } from "../../util/logger.js";

export const threadPool = (setup: PoolSetup, log: Logger): Pool =>
  new Pool(threadTransport(new URL("./item-thread.js", import.meta.url), setup), log);

export const processPool = (setup: ProcessSetup, log: Logger): Pool =>
  new Pool(processTransport(new URL("./item-process.js", import.meta.url), setup), log);
