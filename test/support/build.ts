import { execFileSync } from "node:child_process";

/** Tests run the built command. Types are checked by `npm run typecheck`, not here. */
export default function build() {
  execFileSync(process.execPath, ["scripts/build.mjs", "--noCheck"], { stdio: "inherit" });
}
