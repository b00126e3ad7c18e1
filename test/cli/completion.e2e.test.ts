import { execFileSync } from "node:child_process";
import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { isInstalled } from "../support/databases.js";
import { command, Lab } from "../support/lab.js";

/** A script for each shell that loads the completion and prints what it offers at the end of a line. */
const drivers = {
  bash: (line) =>
    `source <(mafw completion bash); COMP_WORDS=(${line.replace("=", " = ").replace(/ $/, ' ""')})
    COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _mafw; printf '%s\\n' "\${COMPREPLY[@]}"
    [ \${#COMPREPLY[@]} != 0 ] || compgen -f "\${COMP_WORDS[COMP_CWORD]}"`,
  zsh: (line) =>
    `compdef() {}; _describe() { print -rl -- \${\${(P)2}%%:*} }; _files() { print -l $words[CURRENT]* }
    source <(mafw completion zsh); words=(${line.replace(/ $/, ' ""')}); CURRENT=$#words; _mafw`,
  fish: (line) => `mafw completion fish | source; complete -C "${line}" | cut -f1`,
};

for (const [shell, driver] of Object.entries(drivers)) {
  test.skipIf(!isInstalled(shell))(`${shell} completes commands, flags, choices and files`, async () => {
    const lab = await Lab.open({
      "bin/mafw": `#!/bin/sh\nexec "${process.execPath}" "${command}" "$@"\n`,
      "lab.toml": "",
    });
    chmodSync(lab.path("bin/mafw"), 0o755);
    const env = { PATH: `${lab.path("bin")}:${process.env.PATH}`, HOME: lab.folder };
    const offered = (line) =>
      execFileSync(shell, ["-c", driver(line)], { cwd: lab.folder, env, encoding: "utf8" })
        .trim()
        .split("\n")
        .sort();
    expect(offered("mafw --log-level info st")).toEqual(["status", "steering"]);
    expect(offered("mafw sync lab.toml --f")).toEqual(["--filter", "--force"]);
    expect(offered("mafw db wizard -e ")).toEqual(["mysql", "postgresql", "sqlite"]);
    expect(offered("mafw --ui=c")).toEqual([shell === "bash" ? "console" : "--ui=console"]);
    expect(offered("mafw watch lab.t")).toEqual(["lab.toml"]);
  });
}
