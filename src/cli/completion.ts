import type { Command, Option } from "commander";

/** Each asks the installed mafw at every Tab, so a saved script never goes stale. No answer means file names. */
const scripts = {
  bash: `_mafw() {
  local IFS=$'\\n'
  COMPREPLY=($(mafw __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null | cut -f1))
}
complete -o default -F _mafw mafw
`,
  zsh: `#compdef mafw
_mafw() {
  local -a found
  found=(\${(f)"$(mafw __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  found=("\${(@)found/$'\\t'/:}")
  if (( $#found )); then _describe mafw found; else _files; fi
}
if [[ $funcstack[1] == _mafw ]]; then _mafw; else compdef _mafw mafw; fi
`,
  fish: `function __mafw_complete
  set -l typed (commandline -ct)
  mafw __complete -- (commandline -opc)[2..] "$typed" 2>/dev/null | string match -r '.+'
  or __fish_complete_path "$typed"
end
complete -c mafw -f -a '(__mafw_complete)'
`,
} as const;

type Candidate = readonly [word: string, description: string];

export function completionCommand(shell: keyof typeof scripts): number {
  process.stdout.write(scripts[shell]);
  return 0;
}

/** Prints what the last of the words may become, one a line, with a tab before its description. */
export function printCompletions(program: Command, words: readonly string[]): void {
  // Bash makes three words of --flag=value.
  const before = words.slice(0, -1).filter((word) => word !== "=");
  const typed = (words.at(-1) ?? "").replace(/^=$/, "");
  const found = candidates(program, before, typed).filter(([word]) => word.startsWith(typed));
  process.stdout.write(found.map((candidate) => `${candidate.join("\t")}\n`).join(""));
}

function candidates(program: Command, before: readonly string[], typed: string): Candidate[] {
  let command = program;
  let given = 0;
  let awaitsValue: Option | undefined;
  for (const word of before) {
    if (awaitsValue?.required) awaitsValue = undefined;
    else if (word.startsWith("-")) awaitsValue = optionOf(command, word);
    else {
      const inner = given === 0 ? command.commands.find((candidate) => candidate.name() === word) : undefined;
      if (inner) command = inner;
      else given++;
    }
  }

  const choices = (values: readonly string[] = [], start = ""): Candidate[] =>
    values.map((value) => [start + value, ""]);
  if (awaitsValue?.required) return choices(awaitsValue.argChoices);
  const [, flag] = /^(--[\w-]+)=/.exec(typed) ?? [];
  if (flag) return choices(optionOf(command, flag)?.argChoices, `${flag}=`);
  const help = command.createHelp();
  if (typed.startsWith("-"))
    return help.visibleOptions(command).map(({ long, flags, description }) => [long ?? flags, description]);
  if (given === 0 && command.commands.length > 0)
    return help.visibleCommands(command).map((inner) => [inner.name(), inner.description()]);
  return choices(command.registeredArguments[given]?.argChoices);
}

const optionOf = ({ options }: Command, flag: string): Option | undefined =>
  options.find(({ long, short }) => flag === long || flag === short);
