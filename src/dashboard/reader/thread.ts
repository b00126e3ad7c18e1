import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { DatabaseError } from "../../db/database.js";
import { messageOf, UserError } from "../../util/errors.js";
import { Refusal } from "../refusal.js";
import { type FromReader, type Question, Questions, type ReaderSetup, type ToReader } from "./questions.js";

const port = parentPort as MessagePort;
const questions = new Questions(workerData as ReaderSetup);
const open = new Map<number, AbortController>();

async function answer(id: number, question: Question, about: unknown, signal: AbortSignal): Promise<FromReader> {
  try {
    await questions.connect();
    const start = performance.now();
    const value = await questions[question](about as never, signal);
    return { id, value, tookMs: performance.now() - start };
  } catch (error) {
    const message = messageOf(error);
    if (error instanceof Refusal) return { id, status: error.status, message };
    if (error instanceof UserError && !(error instanceof DatabaseError)) return { id, status: 404, message };
    // The connection may be what failed.
    if (open.size === 1 && !signal.aborted) await questions.disconnect();
    return { id, status: 503, message };
  }
}

port.on("message", async (message: ToReader) => {
  if (message.kind === "withdraw") open.get(message.id)?.abort();
  else if (message.kind === "end") {
    await questions.disconnect();
    process.exit();
  } else {
    const { id, question, about } = message;
    const controller = new AbortController();
    open.set(id, controller);
    port.postMessage(await answer(id, question, about, controller.signal));
    open.delete(id);
  }
});
