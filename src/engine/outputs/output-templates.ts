/** The paths in a step's parameter `output`, placeholders and all: it holds one, a list, or several by name. */
export const templatesIn = (output: unknown): string[] =>
  (typeof output === "object" ? Object.values(output ?? {}) : [output]).filter((path) => typeof path === "string");
