import fc from "fast-check";
import { type Family, operation, pick } from "../family.js";
import { outputsOf } from "../snapshot.js";
import { templates } from "../steps.js";
import { pickFrom } from "../world.js";
import { newStep } from "./steering.js";

const convertedTo = [templates.convert?.keys.output, ...(templates.convert?.variants.output ?? [])];

export const outputs: Family = {
  operations: {
    damageOutput: operation(2, fc.record({ pick, how: fc.constantFrom("remove", "alter") }), (world, { pick, how }) => {
      const path = pickFrom(outputsOf(world), pick);
      if (!path) return;
      world.tell(`${how} ${path}`);
      if (how === "remove") world.lab.remove(path);
      else world.lab.write(path, "altered");
    }),
    /** It runs at once, so that the rest of the history meets its files and their reader. */
    convert: operation(4, fc.record({ output: fc.constantFrom(...convertedTo) }), (world, { output }) => {
      for (const role of ["convert", "levels", "levelsOfRun"])
        if (!world.steps.some((step) => step.role === role)) world.steps.push(newStep(role));
      for (const step of world.steps) if (step.role === "convert") step.keys.output = output;
      world.tell(`convert to ${JSON.stringify(output)}`);
      world.saveSteering();
      return world.catchUp();
    }),
    /** The edit leaves a table that could be read, and its reader may be made to run. */
    editConverted: operation(3, fc.record({ pick, reread: fc.boolean() }), async (world, { pick, reread }) => {
      const path = pickFrom(world.lab.list("made"), pick);
      if (!path) return;
      world.tell(`edit made/${path}`);
      world.lab.write(`made/${path}`, "level\n666\n");
      const reader = world.steps.find(({ role }) => role === "levels");
      if (reread && reader) await world.catchUp("--force", reader.name);
    }),
  },
};
