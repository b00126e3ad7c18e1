import { createInterface } from "node:readline";
import { Writable } from "node:stream";

/** Puts a question to the person at the terminal. Undefined if there is none, or they close it without an answer. */
export function ask(question: string, { secret = false } = {}): Promise<string | undefined> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return Promise.resolve(undefined);
  const output = secret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true });
  if (secret) process.stderr.write(`${question} `);
  return new Promise((resolve) => {
    terminal.once("close", () => resolve(undefined));
    terminal.question(`${question} `, (answer) => {
      if (secret) process.stderr.write("\n");
      resolve(secret ? answer : answer.trim().toLowerCase());
      terminal.close();
    });
  });
}
