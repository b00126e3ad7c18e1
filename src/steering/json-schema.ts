import { z } from "zod";
import type { ProcessorClass } from "../processor/processor.js";
import { conditional, operation } from "./filter-tables.js";
import type { Registered } from "./registry.js";
import { group, sections, stepKeys } from "./sections.js";
import { isTable, type Table } from "./toml.js";

const definition = (name: string): Table => ({ $ref: `#/definitions/${name}` });
const table = (properties: Table, others: Table | false): Table => ({
  type: "object",
  properties,
  additionalProperties: others,
});

function schemaOf(schema: z.ZodType): Table {
  const { $schema: _, ...converted } = z.toJSONSchema(schema, {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
  });
  return converted;
}

/** `${NAME}` may stand for a value of any plain type. */
function withVariables(properties: unknown): Table {
  const entries = Object.entries(properties as Record<string, Table>).map(([key, property]) => {
    const { description, default: byDefault, ...schema } = property;
    if (isTable(schema.properties)) return [key, { ...property, properties: withVariables(schema.properties) }];
    if (["array", "object"].includes(String(schema.type)) || (schema.type === "string" && !schema.enum))
      return [key, property];
    return [key, { description, default: byDefault, anyOf: [schema, definition("variable")] }];
  });
  return Object.fromEntries(entries);
}

function filterDefinitions(): Table {
  const levelKeys = withVariables({
    __logic__: { type: "string", description: "Joins the members of this table by AND, OR, NOT and parentheses." },
    __enable__: { type: "boolean", description: "If false, this part of the filter is left out." },
  });
  const plainValue = ["string", "number", "boolean", "array"].map((type) => ({ type }));
  const severalTests = { ...table(levelKeys, definition("test")), propertyNames: { not: { enum: ["op", "value"] } } };
  const conditionals = { anyOf: [definition("conditional"), { type: "array", items: definition("conditional") }] };
  const [oneTest, oneConditional] = [operation, conditional].map(schemaOf) as [Table, Table];
  return {
    test: { anyOf: [...plainValue, { ...oneTest, properties: withVariables(oneTest.properties) }, severalTests] },
    conditional: { ...oneConditional, properties: withVariables(oneConditional.properties) },
    filter: {
      description: "Selects the items that run: tests on fields, under the name of their model or table.",
      ...table(levelKeys, table({ ...levelKeys, __conditional__: conditionals }, definition("test"))),
    },
  };
}

/** Nothing is required, since a replica may get a parameter from its processor's table, and the reverse. */
function processorSchema({ spec: { description, parameters = {} } }: ProcessorClass): Table {
  const own = Object.entries(parameters).map(([key, { schema, help }]) => [
    key,
    { ...schemaOf(schema), description: help },
  ]);
  const reserved = Object.keys(stepKeys.shape).map((key) => [key, definition(key)]);
  const filters = { __filter__: definition("filter"), Filter: definition("filter"), __logic__: { type: "string" } };
  const properties = { ...Object.fromEntries(reserved), ...withVariables(Object.fromEntries(own)), ...filters };
  return { description, ...table(properties, false) };
}

/** A JSON Schema of steering files, from which editors complete keys and show their help. */
export function steeringSchema(processors: ReadonlyMap<string, Registered>): string {
  const names = [...processors.keys()];
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "mafw steering file",
    type: "object",
    required: ["processors_to_run"],
    properties: {
      ...withVariables(schemaOf(sections).properties),
      ...Object.fromEntries(names.map((name) => [name, definition(`processor-${name}`)])),
    },
    patternProperties: Object.fromEntries(
      names.map((name) => [`^${name.replaceAll("$", "\\$")}#`, definition(`processor-${name}`)]),
    ),
    // A group, or the table of a processor from another plugin.
    additionalProperties: { type: "object", dependencies: { processors_to_run: schemaOf(group) } },
    definitions: {
      variable: { type: "string", pattern: "\\$\\{" },
      ...withVariables(schemaOf(stepKeys).properties),
      ...filterDefinitions(),
      ...Object.fromEntries(
        [...processors].map(([name, { processor }]) => [`processor-${name}`, processorSchema(processor)]),
      ),
    },
  };
  return `${JSON.stringify(schema, (_, value) => (typeof value === "bigint" ? Number(value) : value), 2)}\n`;
}
