import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import type { Ajv, AnySchemaObject, ValidateFunction } from "ajv";
import { parseJson } from "../formats/json.js";
import { readTextFile } from "../formats/text-file.js";
import type { Tree } from "../formats/tree.js";
import { messageOf, UserError } from "../util/errors.js";
import type { Definition } from "./definition.js";
import { plainOf } from "./value.js";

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
    const draft = $schema.includes("draft-0") ? "ajv" : $schema.includes("2019") ? "2019" : "2020";
    const Validator: typeof Ajv = createRequire(import.meta.url)(`ajv/dist/${draft}.js`);
    if ($schema.includes("draft-04")) delete schema.id;
    try {
      // As in Python's jsonschema, unknown keywords and formats are not checked.
      return new Validator({ strict: false, validateFormats: false }).compile(schema);
    } catch (error) {
      return this.definition.refuse("validate", `The schema cannot be used: ${messageOf(error)}.`);
    }
  }
}
