import type { ProcessorClass } from "../processor.js";

/**
 * What stands for a processor's code in its recipe: its own version or else its module's digest, and the versions of
 * the processors that it extends.
 */
export function codeOfProcessor(processor: ProcessorClass, moduleDigest: string | undefined): string {
  let own: string | undefined;
  const inherited: string[] = [];
  // The nameless classes right above it are those that `with` made for it.
  let isOwn = true;
  for (let current = processor; current.spec; current = Object.getPrototypeOf(current)) {
    isOwn &&= current === processor || current.name === "";
    const version = Object.hasOwn(current, "spec") ? current.spec.version : undefined;
    if (version === undefined) continue;
    if (isOwn && own === undefined) own = String(version);
    else inherited.push(String(version));
  }
  return [own ?? moduleDigest ?? "", ...inherited].join("+");
}
