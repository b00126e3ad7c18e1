import { addressSpaceLimit, describeLimit, leastLimit, missingNodeFlags } from "../util/address-space.js";
import { UserError } from "../util/errors.js";
import { runGuarded } from "./guard-process.js";

/** Under `ulimit -v`, runs the command again in a Node that fits, and gives its exit code. Undefined if this one does. */
export function restartUnderLimit(command: string): Promise<number> | undefined {
  const nodeFlags = missingNodeFlags();
  if (addressSpaceLimit === undefined || nodeFlags.length === 0) return undefined;
  const limited = `The address space is limited to ${describeLimit(addressSpaceLimit)}`;
  if (addressSpaceLimit < leastLimit)
    throw new UserError({
      message: `${limited}, and mafw needs ${describeLimit(leastLimit)}.`,
      hint: "Raise the limit, or ask the cluster for more virtual memory. Most of it is reserved and never used.",
    });
  return runGuarded(command === "watch" || command === "worker" ? 0 : 1, {
    nodeFlags,
    crashNote: `${limited}, which may be why Node crashed. Raise the limit, or lower --jobs.`,
  });
}
