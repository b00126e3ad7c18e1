import fc from "fast-check";
import { type Family, operation, pick } from "../family.js";
import { outputsOf } from "../snapshot.js";
import { pickFrom } from "../world.js";

export const outputs: Family = {
  operations: {
    damageOutput: operation(2, fc.record({ pick, how: fc.constantFrom("remove", "alter") }), (world, { pick, how }) => {
      const path = pickFrom(outputsOf(world), pick);
      if (!path) return;
      world.tell(`${how} ${path}`);
      if (how === "remove") world.lab.remove(path);
      else world.lab.write(path, "altered");
    }),
  },
};
