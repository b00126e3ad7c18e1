/** Why a line may be refused that was copied from a web page or a chat. */
export function pastedTextHint(line: string): string | undefined {
  if (/^\s*```/.test(line)) return "Remove the Markdown fence around the text.";
  if (!/^[^"'#]*[\u00a0\u200b\u202f\ufeff]/.test(line)) return undefined;
  return "The line holds an invisible character, such as a no-break space: retype it.";
}
