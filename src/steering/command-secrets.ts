// Passwords on a command line that no word such as "password" announces.

/** The same option means a port or a folder to other programs. `attached` is a value with no gap before it. */
const passwordOptions: readonly { programs: string; option: string; attached?: true }[] = [
  { programs: "mysql[a-z]*|mariadb[a-z-]*|7z[az]?|(?:un)?rar", option: "-p", attached: true },
  { programs: "sshpass|mongo[a-z]*|login", option: "-p" },
  { programs: "(?:un)?zip|sqlcmd|bcp|mosquitto_[ps]ub|ipmitool", option: "-P" },
  { programs: "redis-cli", option: "-a" },
];
/** A program's name is looked for this far before its option. */
const longestCommand = 500;

/** As parts of a regular expression. */
type Syntax = Readonly<Record<"gap" | "wordStart" | "letter" | "secret", string>>;

/** Patterns with two groups: what stands before a secret, and the secret. */
function spellingsWith({ gap, wordStart, letter, secret }: Syntax): RegExp[] {
  const after = (programs: string, option: string): string =>
    String.raw`${wordStart}${option}(?<=\b(?:${programs})(?:\.exe)?${gap}(?:(?!\]\s|;|\||&&)[^]){0,${longestCommand}}?)`;
  return [
    ...passwordOptions.map(
      ({ programs, option, attached }) => `${after(programs, option)}${attached ? "" : `(?:${gap})?(?!-)`}`,
    ),
    String.raw`${wordStart}--?(?:db-?)?(?:pass|pw|password)(?:${gap}|=)(?!-|\d\d?(?!${letter}))`,
    String.raw`${wordStart}(?:-[uU]|--(?:proxy-)?user)(?:${gap}|=)(?!\d+:\d+(?!${letter}))[\w.@\\-]+[:%]`,
    String.raw`${after("lftp", "-u")}${gap}[\w.@-]+,`,
    `${wordStart}(?:pass|/[pP]assword):`,
    `${wordStart}(?:[A-Z_]*(?<!LOW|HIGH|BAND)_(?:KEY|PASS|PW|PAT)|SSHPASS)=`,
  ].map((before) => new RegExp(`(${before})(${secret})`, "g"));
}

/** For a command in a text: a line for a shell, or a list as TOML and JSON write it. */
export const inCommandText: readonly RegExp[] = spellingsWith({
  gap: String.raw`(?:["'],\s*["']| +)`,
  wordStart: String.raw`(?<![^\s"'])`,
  letter: String.raw`[^\s"']`,
  // Quotes are hidden with what they hold. One that a comma or a bracket follows ends an argument instead.
  secret: String.raw`'(?![,\]])[^'\n]+'|"(?![,\]])[^"\n]+"|[^\s"']+`,
});

/** For a list of arguments that is joined with NUL, which none of them can hold. A secret fills the rest of its argument. */
export const inArguments: readonly RegExp[] = spellingsWith({
  gap: "\0",
  wordStart: "(?<![^\0])",
  letter: "[^\0]",
  secret: "[^\0]+",
});
