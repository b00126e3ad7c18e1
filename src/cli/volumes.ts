import { openForReading } from "../engine/inspect/read-only-project.js";
import { markVolume, surveyVolumes, type VolumeState } from "../engine/outputs/volumes.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import type { JsonOptions } from "./options.js";
import { aligned, print, printJson } from "./output.js";

const inWords = ({ volume: { root, access }, fault, marker }: VolumeState): string =>
  fault ?? `${root}, ${access}, ${marker ? "marked" : "not marked"}`;

export async function volumesCommand(
  file: string,
  { mark = [], json }: JsonOptions & { readonly mark?: string[] },
): Promise<number> {
  const plan = await loadProjectPlan({ file });
  const names = plan.volumes.map(({ name }) => name);
  const unknown = mark.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new UserError({ message: `${file} has no volume "${unknown}".`, hint: didYouMean(unknown, names) });
  const db = await openForReading(plan);
  try {
    for (const state of await surveyVolumes(db, plan.volumes))
      if (mark.includes(state.volume.name)) await markVolume(state);
    const states = await surveyVolumes(db, plan.volumes);
    if (json) {
      const volumes = states.map(({ volume, marker = null, fault = null }) => ({ ...volume, marker, fault }));
      printJson({ volumes });
    } else if (states.length === 0) print([`${file} has no [Volumes].`]);
    else print(aligned(states.map((one) => [one.volume.name, inWords(one)])));
    return states.some(({ fault }) => fault) ? 1 : 0;
  } finally {
    await db.close();
  }
}
