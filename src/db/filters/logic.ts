import { UserError } from "../../util/errors.js";

/** An AND of nothing is true. */
export type Logic<Leaf> =
  | { readonly kind: "leaf"; readonly leaf: Leaf }
  | { readonly kind: "not"; readonly member: Logic<Leaf> }
  | { readonly kind: "and" | "or"; readonly members: readonly Logic<Leaf>[] };

export const leaf = <Leaf>(value: Leaf): Logic<Leaf> => ({ kind: "leaf", leaf: value });
export const not = <Leaf>(member: Logic<Leaf>): Logic<Leaf> => ({ kind: "not", member });
export const allOf = <Leaf>(members: readonly Logic<Leaf>[]): Logic<Leaf> => joined("and", members);
export const anyOf = <Leaf>(members: readonly Logic<Leaf>[]): Logic<Leaf> => joined("or", members);

function joined<Leaf>(kind: "and" | "or", members: readonly Logic<Leaf>[]): Logic<Leaf> {
  return members.length === 1 ? (members[0] as Logic<Leaf>) : { kind, members };
}

export function leavesOf<Leaf>(logic: Logic<Leaf>): Leaf[] {
  if (logic.kind === "leaf") return [logic.leaf];
  return logic.kind === "not" ? leavesOf(logic.member) : logic.members.flatMap(leavesOf);
}

/** Replaces each leaf. One replaced by undefined is left out, as if it had never been written. */
export function substitute<From, To>(
  logic: Logic<From>,
  replace: (leaf: From) => Logic<To> | undefined,
): Logic<To> | undefined {
  if (logic.kind === "leaf") return replace(logic.leaf);
  if (logic.kind === "not") {
    const member = substitute(logic.member, replace);
    return member && not(member);
  }
  const members = logic.members.flatMap((member) => substitute(member, replace) ?? []);
  return members.length === 0 && logic.members.length > 0 ? undefined : joined(logic.kind, members);
}

/** In words that do not depend on the order of the members. */
export function describeLogic<Leaf>(logic: Logic<Leaf>, describeLeaf: (leaf: Leaf) => string): string {
  const inner = (member: Logic<Leaf>): string => {
    const text = describeLogic(member, describeLeaf);
    return "members" in member && member.members.length > 0 ? `(${text})` : text;
  };
  if (logic.kind === "leaf") return describeLeaf(logic.leaf);
  if (logic.kind === "not") return `NOT ${inner(logic.member)}`;
  return logic.members.map(inner).sort().join(` ${logic.kind.toUpperCase()} `) || "true";
}

const name = /^[\p{L}_][\p{L}\p{N}_.]*(?::[\p{L}_][\p{L}\p{N}_]*)?/u;
const token = new RegExp(`${name.source.slice(1)}|\\S`, "gu");
const maxTokens = 1000;

/**
 * Parses names, parentheses, NOT, AND and OR, which bind in that order.
 * @example parseLogic("cold AND NOT (noisy OR test)")
 */
export function parseLogic(text: string): Logic<string> {
  const tokens: readonly string[] = text.match(token) ?? [];
  if (tokens.length > maxTokens) throw new UserError(`__logic__ has more than ${maxTokens} names and operators.`);
  let at = 0;

  const take = (wanted: string): boolean => tokens[at] === wanted && ++at > 0;
  function fail(expected: string): never {
    const found = tokens[at] === undefined ? "it ends" : `it has "${tokens[at]}"`;
    const misspelt = tokens.some((written) => /^(and|or|not|[&|!~])$/i.test(written) && !/^[A-Z]+$/.test(written));
    const hint = misspelt ? "The operators are AND, OR and NOT, in capitals." : undefined;
    throw new UserError({ message: `__logic__ needs ${expected} where ${found}.`, hint });
  }
  function series(operator: "AND" | "OR", operand: () => Logic<string>): Logic<string>[] {
    const members = [operand()];
    while (take(operator)) members.push(operand());
    return members;
  }
  const expression = (): Logic<string> => anyOf(series("OR", () => allOf(series("AND", factor))));
  function factor(): Logic<string> {
    if (take("NOT")) return not(factor());
    if (take("(")) {
      const inner = expression();
      return take(")") ? inner : fail('AND, OR or ")"');
    }
    const word = tokens[at] ?? "";
    return name.test(word) && word !== "AND" && word !== "OR" && take(word) ? leaf(word) : fail("a name");
  }

  const logic = expression();
  return at < tokens.length ? fail("AND or OR") : logic;
}
