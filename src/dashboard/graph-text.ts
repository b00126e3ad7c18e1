import type { Project } from "../engine/model/project.js";
import { projectPath } from "../util/paths.js";

type Shape = "processor" | "table" | "folder";

interface Graph {
  readonly nodes: readonly { readonly shape: Shape; readonly label: string }[];
  /** By position in `nodes`. */
  readonly edges: readonly (readonly [from: number, to: number])[];
}

/** Processors, with the folders and tables that they read and write. */
function graphOf(project: Project): Graph {
  const nodes: Graph["nodes"][number][] = [];
  const edges: [number, number][] = [];
  const node = (shape: Shape, label: string): number => {
    const known = nodes.findIndex((other) => other.shape === shape && other.label === label);
    return known >= 0 ? known : nodes.push({ shape, label }) - 1;
  };
  for (const step of project.steps) {
    const { source } = step.declaration;
    const through = project.edges.filter(({ to }) => to === step).map(({ table }) => table);
    const read = new Set([...(step.itemTable ? [step.itemTable] : []), ...project.readsOf(step), ...through]);
    const inputs = [...read].map((table) => node("table", table));
    if (source) inputs.push(node("folder", `${projectPath(project.plan.folder, source.folder) || "."}/`));
    const self = node("processor", step.name);
    for (const input of inputs) edges.push([input, self]);
    for (const table of step.writes) edges.push([self, node("table", table)]);
  }
  return { nodes, edges };
}

export function mermaidOf(project: Project): string[] {
  const { nodes, edges } = graphOf(project);
  const brackets = { processor: ["[", "]"], table: ["[(", ")]"], folder: ["[/", "/]"] } as const;
  const escaped = (label: string): string => label.replace(/[#"<>&`%\\\p{Cc}]/gu, (sign) => `#${sign.charCodeAt(0)};`);
  return [
    "flowchart LR",
    ...nodes.map(({ shape, label }, at) => `  n${at}${brackets[shape][0]}"${escaped(label)}"${brackets[shape][1]}`),
    ...edges.map(([from, to]) => `  n${from} --> n${to}`),
  ];
}

export function dotOf(project: Project): string[] {
  const { nodes, edges } = graphOf(project);
  const shapes = { processor: "box", table: "cylinder", folder: "folder" } as const;
  const escaped = (label: string): string =>
    label.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;").replaceAll("\n", "\\n");
  return [
    "digraph mafw {",
    "  rankdir=LR;",
    ...nodes.map(({ shape, label }, at) => `  n${at} [shape=${shapes[shape]}, label="${escaped(label)}"];`),
    ...edges.map(([from, to]) => `  n${from} -> n${to};`),
    "}",
  ];
}
