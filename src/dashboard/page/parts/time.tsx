import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { ageInWords, dateAndTime, lagInWords } from "../core/words.js";

function useWords(words: (at: number) => string, at: number): string {
  const [, setText] = useState("");
  useEffect(() => {
    const timer = setInterval(() => setText(words(at)), 1000);
    return () => clearInterval(timer);
  }, [words, at]);
  return words(at);
}

export const Age = ({ at }: { at: number }): VNode => <time title={dateAndTime(at)}>{useWords(ageInWords, at)}</time>;

export const Lag = ({ since }: { since: number }): VNode => (
  <time class="toned small waiting" title={`Since ${dateAndTime(since)}`}>
    {useWords(lagInWords, since)}
  </time>
);
