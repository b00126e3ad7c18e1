import { readFileSync } from "node:fs";
import { Ajv } from "ajv";

export const validator = (file: string) => new Ajv({ strict: false }).compile(JSON.parse(readFileSync(file, "utf8")));
