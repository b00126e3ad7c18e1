import { availableProcessors, type PluginArguments } from "./available-processors.js";
import { aligned, print, printJson } from "./output.js";

/** Lists the processors that a steering file can name. */
export async function listCommand(
  file: string | undefined,
  given: PluginArguments & { readonly json?: boolean },
): Promise<number> {
  const processors = [...(await availableProcessors(file, given))].map(([name, { processor, plugin }]) => ({
    name,
    plugin: plugin ?? null,
    description: processor.spec.description ?? "",
    parameters: Object.keys(processor.spec.parameters ?? {}),
  }));
  if (given.json) {
    printJson({ processors });
    return 0;
  }
  const rows = aligned(processors.map(({ name, description }) => [`  ${name}`, description.replace(/\s+/g, " ")]));
  for (const origin of new Set(processors.map(({ plugin }) => plugin))) {
    print([
      origin === null ? "Built in" : `From ${origin}`,
      ...rows.filter((_, at) => processors[at]?.plugin === origin),
      "",
    ]);
  }
  const builtIn = processors.filter(({ plugin }) => plugin === null).length;
  print([`${builtIn} built in, ${processors.length - builtIn} from plugins.`]);
  return 0;
}
