import { codeOf, messageOf, UserError } from "../util/errors.js";

/** What to tell of an error that ended a command. */
export function describeFailure(error: unknown, debug = false): string {
  if (debug && error instanceof Error) return error.stack ?? error.message;
  if (error instanceof UserError || codeOf(error)) return messageOf(error);
  return `Unexpected error: ${messageOf(error)}\nRun it again as \`mafw --debug ...\` to see where it arose.`;
}
