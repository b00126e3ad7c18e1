import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { choose, type ViewProps } from "../core/address.js";

const pauseMs = 250;

interface TextChoiceProps extends ViewProps {
  /** In the address. */
  readonly name: string;
  readonly label: string;
  readonly placeholder?: string;
  readonly title?: string;
  readonly class?: string;
}

/** A field that narrows a list. What is typed goes into the address after a pause, and leads back to the first page. */
export function TextChoice({ query, name, label, placeholder = label, ...attributes }: TextChoiceProps): VNode {
  const chosen = query.get(name) ?? "";
  const [text, setText] = useState(chosen);
  const sent = useRef(chosen);
  const timer = useRef<number | undefined>(undefined);
  const send = (value: string): void => {
    clearTimeout(timer.current);
    sent.current = value;
    choose({ [name]: value || undefined, offset: undefined }, "replace");
  };
  // The echo of what was sent must not undo the keys that have been pressed since.
  useEffect(() => {
    if (chosen !== sent.current) setText(chosen);
    sent.current = chosen;
  }, [chosen]);
  useEffect(() => () => clearTimeout(timer.current), []);
  return (
    <input
      {...attributes}
      type="search"
      size={1}
      aria-label={label}
      placeholder={placeholder}
      value={text}
      spellcheck={false}
      autocomplete="off"
      autocapitalize="off"
      onKeyDown={({ key, currentTarget }) => key === "Enter" && send(currentTarget.value)}
      onInput={({ currentTarget: { value } }) => {
        setText(value);
        clearTimeout(timer.current);
        timer.current = window.setTimeout(() => send(value), pauseMs);
      }}
    />
  );
}
