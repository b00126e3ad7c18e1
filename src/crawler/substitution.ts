import { textOf, type Value } from "./value.js";

const wholeVariable = /^\$(?:([\w.]+)|\{([\p{L}\p{N}_.]+)\})$/u;
const placeholder = /\$(?:\$|([A-Za-z_]\w*)|\{([^\d{}][\p{L}\p{N}_.]*)\})/gu;

/** The variable that a text is nothing but: `v` for `$v` or `${v}`. */
export function soleVariable(text: string): string | undefined {
  const found = wholeVariable.exec(text);
  return found?.[1] ?? found?.[2];
}

/**
 * Fills in `$v`, `${v}` and `$$`. A text that is one variable gives its value, of any type. Unknown variables stay as
 * they are written.
 */
export function substitute(
  text: string,
  lookUp: (name: string) => Value | undefined,
  onUnknown?: (name: string) => void,
): Value {
  if (!text.includes("$")) return text;
  const sole = soleVariable(text);
  const whole = sole === undefined ? undefined : lookUp(sole);
  if (whole !== undefined) return whole;
  return text.replace(placeholder, (written, bare?: string, braced?: string) => {
    const name = bare ?? braced;
    if (name === undefined) return "$";
    const value = lookUp(name);
    if (value !== undefined) return textOf(value);
    onUnknown?.(name);
    return written;
  });
}
