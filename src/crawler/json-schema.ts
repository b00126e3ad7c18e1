import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import type { Ajv, AnySchemaObject, ValidateFunction } from "ajv";
import { parseJson } from "../formats/json.js";
import { readTextFile } from "../formats/text-file.js";
import type { Tree } from "../formats/tree.js";
import { messageOf, UserError } from "../util/errors.js";
import { pythonRegex } from "../util/python-regex.js";
import type { Definition } from "./definition.js";
import { plainOf } from "./value.js";

function validatorFor(draft: string): typeof Ajv {
  if (draft.includes("draft-04")) return createRequire(import.meta.url)("ajv-draft-04");
  const build = draft.includes("draft-0") ? "ajv" : draft.includes("2019") ? "2019" : "2020";
  return createRequire(import.meta.url)(`ajv/dist/${build}.js`);
}

/** Python's reading of a pattern. One that Python refuses, such as `\p{L}`, may still be valid by the standard. */
function patternOf(pattern: string, flags: string): RegExp {
  try {
    return pythonRegex(pattern);
  } catch {
    return new RegExp(pattern, flags);
  }
}

/** The `validate` key of a converter. The validator is compiled when the first file needs it. */
export class SchemaCheck {
  /** The schema's file, unless it stands in the CFood. */
  readonly file: string | undefined;
  readonly #schema: AnySchemaObject;
  #validate: ValidateFunction | undefined;

  static of(definition: Definition): SchemaCheck | undefined {
    const given = definition.get("validate");
    return given === undefined ? undefined : new SchemaCheck(definition, given);
  }

  private constructor(
    private readonly definition: Definition,
    given: Tree,
  ) {
    this.file = typeof given === "string" ? resolve(dirname(definition.place.file), given) : undefined;
    const schema = this.file ? parseJson(readTextFile(this.file), this.file) : given;
    this.#schema = plainOf(definition.within("validate", schema).mapping) as AnySchemaObject;
  }

  check(value: Tree): void {
    this.#validate ??= this.#compile();
    if (this.#validate(plainOf(value))) return;
    const { instancePath, message, params } = this.#validate.errors?.at(-1) ?? {};
    const detail = params?.additionalProperty ?? params?.allowedValues?.join(", ");
    const fault = `${instancePath || "the content"} ${message}${detail ? ` (${detail})` : ""}`;
    throw new UserError(`It does not fit its schema: ${fault}.`);
  }

  #compile(): ValidateFunction {
    const { $schema = "2020", ...schema } = this.#schema;
    const Validator = validatorFor($schema);
    try {
      return new Validator({
        // As in Python's jsonschema, unknown keywords and formats are not checked, nor in old drafts those beside $ref.
        strict: false,
        validateFormats: false,
        ignoreKeywordsWithRef: $schema.includes("draft-0"),
        logger: false,
        code: { regExp: Object.assign((pattern: string, flags: string) => patternOf(pattern, flags), { code: "" }) },
      }).compile(schema);
    } catch (error) {
      return this.definition.refuse("validate", `The schema cannot be used: ${messageOf(error)}.`);
    }
  }
}
