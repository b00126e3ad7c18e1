import fc from "fast-check";
import { type Family, operation } from "../family.js";
import { type StepTemplate, templates } from "../steps.js";
import type { Step, World } from "../world.js";
import { tablesBehindViews } from "./own-tables.js";

const role = fc.constantFrom(...Object.keys(templates));
const templateOf = (role: string) => templates[role] as StepTemplate;
const stepOf = (world: World, role: string) => world.steps.find((step) => step.role === role);

export const newStep = (role: string): Step => ({
  role,
  name: templateOf(role).name,
  keys: { ...templateOf(role).keys },
});

/** Each variant, and the way back from it. */
const settings = Object.entries(templates).flatMap(([role, { keys, variants }]) =>
  Object.entries(variants).flatMap(([key, values]) =>
    [...values, ...(key in keys ? [keys[key]] : [])].map((value) => ({ role, key, value })),
  ),
);

function set(world: World, step: Step, key: string, value: unknown) {
  world.tell(
    value === null ? `remove ${key} from ${step.name}` : `set ${key} of ${step.name} to ${JSON.stringify(value)}`,
  );
  if (value === null) delete step.keys[key];
  else step.keys[key] = value;
  world.saveSteering();
}

function remove(world: World, step: Step) {
  world.tell(`take ${step.name} out`);
  world.steps = world.steps.filter((other) => other !== step);
  world.saveSteering();
}

const tablesOf = ({ keys }: Step) =>
  [keys.table ?? [], keys.preamble_table ?? [], keys.output_table ?? []].flat() as string[];
const resultTables = new Set(
  Object.values(templates).flatMap(({ keys, variants }) =>
    ["table", "output_table"].flatMap((key) => [keys[key], ...(variants[key] ?? [])]),
  ),
);

function needsOf({ role, keys }: Step) {
  const named = [...String(keys.sql).matchAll(/(?:from|join) (\w+)/g)].map(([, table]) => table as string);
  const tables = [keys.for_each, ...(templateOf(role).reads ?? []), ...named.flatMap(tablesBehindViews)];
  return tables.filter((table) => table && resultTables.has(table)) as string[];
}

export const steering: Family = {
  operations: {
    set: operation(20, fc.constantFrom(...settings), (world, { role, key, value }) => {
      const step = stepOf(world, role);
      if (step) set(world, step, key, value);
    }),
    /** A mistake that is run once and then taken back. */
    tryOut: operation(3, fc.constantFrom(...settings), async (world, { role, key, value }) => {
      const step = stepOf(world, role);
      if (!step) return;
      const before = step.keys[key] ?? null;
      set(world, step, key, value);
      await world.catchUp();
      set(world, step, key, before);
    }),
    addStep: operation(3, fc.record({ role }), (world, { role }) => {
      if (stepOf(world, role)) return;
      world.tell(`add ${templateOf(role).name}`);
      world.steps.push(newStep(role));
      world.saveSteering();
    }),
    removeStep: operation(2, fc.record({ role, back: fc.boolean() }), async (world, { role, back }) => {
      const step = stepOf(world, role);
      if (!step || world.steps.length === 1) return;
      remove(world, step);
      if (!back) return;
      await world.catchUp();
      world.tell(`put ${step.name} back`);
      world.steps.push(step);
      world.saveSteering();
    }),
    /** There are few names, so that one can pass from step to step. */
    renameStep: operation(2, fc.record({ role, replica: fc.constantFrom("a", "z") }), (world, { role, replica }) => {
      const step = stepOf(world, role);
      const name = `${step?.name.split("#")[0]}#${replica}`;
      if (!step || world.steps.some((other) => other.name === name)) return;
      world.tell(`rename ${step.name} to ${name}`);
      step.name = name;
      world.saveSteering();
    }),
    listFirst: operation(1, fc.record({ role }), (world, { role }) => {
      const step = stepOf(world, role);
      if (!step) return;
      world.tell(`list ${step.name} first`);
      world.steps = [step, ...world.steps.filter((other) => other !== step)];
      world.saveSteering();
    }),
  },

  finish(world) {
    for (const step of world.steps) if (step.keys.on_missing) set(world, step, "on_missing", null);
    // A table that no step writes any more stays in the database, where a fresh one lacks it.
    for (;;) {
      const written = world.steps.flatMap(tablesOf);
      const stranded = world.steps.find((step) => needsOf(step).some((table) => !written.includes(table)));
      if (!stranded) break;
      if (world.steps.length === 1) world.steps.push(newStep("sheets"));
      remove(world, stranded);
    }
  },
};
