// Writes the JSON Schema of steering files from the built package, so that it cannot lag behind the processors.
import { writeFileSync } from "node:fs";
import { availableProcessors } from "../build/cli/available-processors.js";
import { steeringSchema } from "../build/steering/json-schema.js";

const processors = await availableProcessors(undefined, { extPlugin: false });
writeFileSync(new URL("../dist/steering.schema.json", import.meta.url), steeringSchema(processors));
