import { availableProcessors, type PluginArguments } from "./available-processors.js";

/** `mafw list`: the processors that a steering file can name. */
export async function list(
  file: string | undefined,
  given: PluginArguments & { readonly json?: boolean },
): Promise<void> {
  const processors = [...(await availableProcessors(file, given))].map(([name, { processor, plugin }]) => ({
    name,
    plugin: plugin ?? null,
    description: processor.spec.description ?? "",
    parameters: Object.keys(processor.spec.parameters ?? {}),
  }));
  if (given.json) {
    process.stdout.write(`${JSON.stringify({ processors })}\n`);
    return;
  }
  const width = Math.max(...processors.map(({ name }) => name.length));
  const origins = [...new Set(processors.map(({ plugin }) => plugin))];
  for (const origin of origins) {
    const rows = processors
      .filter(({ plugin }) => plugin === origin)
      .map(({ name, description }) => `  ${name.padEnd(width)}  ${description.replace(/\s+/g, " ")}`.trimEnd());
    process.stdout.write(`${origin === null ? "Built in" : `From ${origin}`}\n${rows.join("\n")}\n\n`);
  }
  const builtIn = processors.filter(({ plugin }) => plugin === null).length;
  process.stdout.write(`${builtIn} built in, ${processors.length - builtIn} from plugins.\n`);
}
