import type { Executor, Job, JobResult, OnTimed, TaskSpec } from "../../executors/job.js";
import { discardStaged } from "../../executors/staging.js";
import type { SourceFeed } from "../files/source-feed.js";
import type { RowFile } from "../model/item-states.js";
import type { Step } from "../model/step.js";

const unavailable: JobResult = { kind: "unavailable" };

/**
 * Keeps an executor from files that cannot be read: those on a mount that hangs, and those that are archived. Their
 * items wait with their old results, which no failed attempt can then take away.
 */
export function skipUnreachableFiles(executor: Executor, step: Step, feeds: ReadonlyMap<Step, SourceFeed>): Executor {
  const feedsById = new Map([...feeds].map(([{ id }, feed]) => [id, feed]));
  const feedOf = ({ file }: Job): SourceFeed | undefined =>
    feedsById.get(step.kind === "file" ? step.id : ((file as RowFile | undefined)?.sourceId ?? -1));
  const isUnreachable = (job: Job): boolean => {
    const feed = feedOf(job);
    const mustRun = step.kind === "row" && job.unless === undefined;
    return feed !== undefined && (feed.source.hung || (mustRun && feed.lacks(job.file?.name as string)));
  };

  /** A thread that is caught in a call cannot be called back, so its batch is given up. */
  const runUnlessHung = (task: TaskSpec, jobs: readonly Job[], onTimed?: OnTimed): Promise<readonly JobResult[]> =>
    new Promise((resolve, reject) => {
      const sources = [...new Set(jobs.map(feedOf))].flatMap((feed) => feed?.source ?? []);
      let givenUp = false;
      const giveUp = (): void => {
        givenUp = true;
        resolve(jobs.map((job) => (isUnreachable(job) ? unavailable : { kind: "postponed" })));
      };
      for (const { onHang } of sources) onHang.add(giveUp);
      executor
        .run(task, jobs, onTimed)
        .then((outcomes) => (givenUp ? outcomes.forEach(discardStaged) : resolve(outcomes)))
        .catch(reject)
        .finally(() => {
          for (const { onHang } of sources) onHang.delete(giveUp);
        });
    });

  return {
    ...executor,
    close: () => executor.close(),
    async run(task, jobs, onTimed) {
      if (task.kind !== "file" && !task.usesFile.includes("content")) return executor.run(task, jobs, onTimed);
      const withheld = jobs.map(isUnreachable);
      const others = jobs.filter((_, at) => !withheld[at]);
      const outcomes = (others.length > 0 ? await runUnlessHung(task, others, onTimed) : []).values();
      return withheld.map((out) => (out ? unavailable : (outcomes.next().value as JobResult)));
    },
  };
}
