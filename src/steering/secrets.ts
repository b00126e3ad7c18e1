import { stringify } from "smol-toml";
import { inArguments, inCommandText } from "./command-secrets.js";
import type { Plan } from "./plan.js";
import { isTable, parseToml } from "./toml.js";

const hidden = "***";
const secretName =
  /pass(?:word|wd|phrase)|secret|token(?![a-z])|credential|(?:api|access|private)[_-]?key|authorization|webhook|(?<![a-z])(?:pwd|auth)(?![a-z])/i;
const secretVariable = new RegExp(`${secretName.source}|(?<!(?:low|high|band))_(?:key|pass|pw|pat)(?![a-z])`, "i");
/** A value that only names a variable tells nothing. */
const onlyVariable = /^\$\{\w+(?::\?[^}]*)?\}$/;
/** Shorter secrets are hidden only where they stand as a word, so that other text stays readable. */
const shortestAnywhere = 8;
/** Even shorter ones are hidden only in their own place. */
const shortestAsWord = 4;

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
const hide = (value: string): string => (value === "" || onlyVariable.test(value) ? value : hidden);

/** The usual ways of writing a secret into a text. The last group of each is the secret. */
const spellings: readonly RegExp[] = [
  /(:\/\/[^\s:/"']*:)([^\s"']+)(?=@[^\s@]*(?:\s|$|["']))/g,
  /(https?:\/\/)([^\s:/@"']+)(?=@)/gi,
  // A login without a scheme, as in me:secret@host. Neither a mail address nor an image's digest is one.
  /((?<![^\s"'=])(?!mailto:)[\w.-]+:(?!\/))([^\s"']+)(?=@(?!sha256:)[a-z\d[])/gi,
  // Tokens of GitHub, GitLab and Slack, and JSON web tokens, tell by their start what they are.
  /\b(gh[opsu]_|github_pat_|glpat-|xox[abp]-|eyJ(?=[\w-]+\.eyJ))([\w.-]{16,})/g,
  /(\b(?:Bearer|Authorization: *Basic) +)([^\s"']+)/gi,
  new RegExp(String.raw`(\$\{\w{0,60}(?:${secretVariable.source})\w{0,60}:-)([^}]+)`, "gi"),
  new RegExp(
    String.raw`((?:${secretName.source})[\w-]{0,60}["']? *(?:=|:(?![-?])) *\\?")((?:[^"\\\n]|\\[^"\n])+)`,
    "gi",
  ),
  new RegExp(String.raw`((?:${secretName.source})[\w-]{0,60}["']? *(?:=|:(?![-?])) *')([^'\n]+)`, "gi"),
  new RegExp(String.raw`((?:${secretName.source})[\w-]{0,60}(?:=|: +(?!Bearer|Basic)))([^\s"'&;\\]+)`, "gi"),
  new RegExp(String.raw`(--[\w-]{0,60}(?:${secretName.source})[\w-]{0,60}(?: +|["'], *["']))([^\s"'-][^\s"']*)`, "gi"),
  ...inCommandText,
];

type Replace = (text: string, isSecret: boolean) => string;

const mapSpellings = (text: string, patterns: readonly RegExp[], replace: (secret: string) => string): string =>
  patterns.reduce((shown, pattern) => shown.replace(pattern, (_, before, value) => before + replace(value)), text);

/** A list of texts may be a command, in which an argument is a secret because of those before it. */
function mapArguments(list: readonly unknown[], replace: Replace): readonly unknown[] {
  if (list.length === 0 || !list.every((word) => typeof word === "string" && !word.includes("\0"))) return list;
  return mapSpellings(list.join("\0"), inArguments, (secret) => replace(secret, true))
    .split("\0")
    .map((word) => mapSpellings(word, spellings, (secret) => replace(secret, true)));
}

/** Calls `replace` for each text in some data, and tells it whether the text's place marks it as a secret. */
function mapTexts(data: unknown, replace: Replace, isSecret = false): unknown {
  if (typeof data === "string") return replace(data, isSecret);
  if (isSecret && (typeof data === "number" || typeof data === "bigint")) return replace(String(data), true);
  if (Array.isArray(data)) {
    const isOption = (word: unknown): boolean =>
      typeof word === "string" && /^--?[\w-]+$/.test(word) && secretName.test(word);
    return mapArguments(data, replace).map((element, at) =>
      mapTexts(element, replace, isSecret || isOption(data[at - 1])),
    );
  }
  if (!isTable(data) || ![Object.prototype, null].includes(Object.getPrototypeOf(data))) return data;
  return Object.fromEntries(
    Object.entries(data).map(([key, value]) => [
      key,
      mapTexts(value, replace, !isTable(value) && secretName.test(key)),
    ]),
  );
}

/** Hides the passwords and tokens of a steering file in what is shown to others. */
export class Secrets {
  readonly #plan: Plan;
  /** Each secret, and what is shown in its place. */
  readonly #known = new Map<string, string>();
  readonly #pattern: RegExp | undefined;

  constructor(plan: Plan) {
    this.#plan = plan;
    const { request, database, sections, variables } = plan;
    const note = (text: string, isSecret: boolean): string => {
      if (isSecret && text.length >= shortestAsWord && hide(text) === hidden) this.#known.set(text, hidden);
      return text;
    };
    mapTexts([this.#written().data, database, sections.Dashboard, ...plan.steps.map(({ params }) => params)], note);
    // Whoever knows the address of a webhook can post to it.
    for (const [, path] of (sections.Alert?.run ?? []).join(" ").matchAll(/https?:\/\/[^\s/]+\/([^\s"']+)/g))
      note(path as string, true);
    const named = Array.from((request.text ?? "").matchAll(/\$\{(\w+)/g), ([, name]) => name as string);
    for (const name of [...named, ...Object.keys(variables)].filter((one) => secretVariable.test(one))) {
      const value = process.env[name] ?? variables[name];
      if (value) this.#known.set(value, `\${${name}}`);
    }
    const alternatives = [...this.#known.keys()]
      .sort((a, b) => b.length - a.length)
      .map((secret) =>
        secret.length >= shortestAnywhere ? escaped(secret) : `(?<![\\w./-])${escaped(secret)}(?![\\w/-]|\\.\\w)`,
      );
    this.#pattern = alternatives.length > 0 ? new RegExp(alternatives.join("|"), "g") : undefined;
  }

  hideInText(text: string): string {
    const shown = this.#pattern ? text.replace(this.#pattern, (secret) => this.#known.get(secret) as string) : text;
    return mapSpellings(shown, spellings, hide);
  }

  hideInMessages<T extends { readonly message: string }>(list: readonly T[]): T[] {
    return list.map((one) => ({ ...one, message: this.hideInText(one.message) }));
  }

  hideIn(data: unknown): unknown {
    return mapTexts(data, (text, isSecret) => {
      const shown = this.hideInText(text);
      return isSecret ? hide(shown) : shown;
    });
  }

  /** The steering file as it was written. If a secret cannot be found in its text, it is written anew, without comments. */
  steeringText(): string {
    const { file, text = "" } = this.#plan.request;
    const safe = stringify(this.hideIn(this.#written().data) as object);
    const shown = this.hideInText(text);
    try {
      return stringify(parseToml(shown, file).data) === safe ? shown : safe;
    } catch {
      return safe;
    }
  }

  #written(): ReturnType<typeof parseToml> {
    return parseToml(this.#plan.request.text ?? "", this.#plan.request.file);
  }
}

const ofPlans = new WeakMap<Plan, Secrets>();

export function secretsOf(plan: Plan): Secrets {
  if (!ofPlans.has(plan)) ofPlans.set(plan, new Secrets(plan));
  return ofPlans.get(plan) as Secrets;
}
