import type { Engine } from "../engine/engine.js";
import { castsDoubt } from "../engine/model/report.js";
import type { Step } from "../engine/model/step.js";
import { stepItself } from "../engine/store/problems.js";
import { behindSinceOf } from "../service/health/health.js";
import type { Supervisor } from "../service/supervisor.js";
import { secretsOf } from "../steering/secrets.js";
import { titleOf } from "../steering/title.js";
import { digest } from "../util/checksum.js";
import { projectPath } from "../util/paths.js";
import { summariesFirst } from "./output-order.js";
import { Paced } from "./paced.js";
import { noProblems, problemsOf, withRejectedEdit } from "./problems.js";
import type { Snapshot, SourceView, StepView } from "./protocol.js";
import type { Recent, StepRef, StepTally } from "./reader/ledger-queries.js";
import type { Reader } from "./reader/reader.js";
import { sourceLayouts } from "./source-layout.js";

const markOf = ({ id, due, counts, failures }: Step): string =>
  [id, due.batchesFinished, failures, ...Object.values(counts)].join();

function stepsForOverview(engine: Engine): StepRef[] {
  const layouts = sourceLayouts(engine);
  return summariesFirst(engine.project.steps).map(({ id, name, kind }) => ({
    id,
    name,
    isSource: kind === "file",
    layout: layouts.find((layout) => layout.name === name),
  }));
}

function countViolations({ problems }: Step): number {
  let count = 0;
  for (const { violations } of problems.values()) count += violations?.length ?? 0;
  return count;
}

/** Gathers snapshots: live figures from the engine's memory, and the others from the reader, at a bounded cost. */
export class Survey {
  readonly #supervisor: Supervisor;
  readonly #reader: Reader;
  readonly #tallies = new Paced<ReadonlyMap<string, StepTally>>(new Map());
  readonly #recent = new Paced<Recent>({ outputs: [], events: [] });
  readonly #problems = new Paced({ ...noProblems, violations: new Map<string, number>() });
  /** Kept through a pause, when there is no engine to ask. */
  #known: Pick<Snapshot, "steps" | "sources"> = { steps: [], sources: [] };
  #marks = { text: "", digest: digest("") };
  #engines = 0;

  constructor(supervisor: Supervisor, reader: Reader) {
    this.#supervisor = supervisor;
    this.#reader = reader;
  }

  /** A new engine counts from zero again. */
  invalidate(): void {
    this.#engines++;
  }

  async refresh(): Promise<void> {
    const { engine } = this.#supervisor;
    if (!engine) return;
    const { steps } = engine.project;
    const mark = [this.#engines, ...steps.map(markOf)].join();
    const sourceMarks = [...engine.sources.values()].map(({ missing, hasWork, state }) => [
      missing.size,
      hasWork,
      state?.idle,
      state?.offline,
      state?.skipReasons.length,
    ]);
    const problemMarks = steps.map(({ problems, recordProblems }) => [problems.size, recordProblems.length]);
    const asked = steps.map(({ id, name, kind }) => ({ id, name, isSource: kind === "file" }));
    // An import may have nothing due for a moment, while its scan goes on.
    const isScanning = [...engine.sources.values()].some(({ source }) => source.scanning);
    const pace = !isScanning && steps.every(({ due }) => due.isEmpty) ? "idle" : "working";
    await Promise.all([
      this.#recent.refresh(mark, pace, () => this.#reader.timed("recent", stepsForOverview(engine))),
      this.#tallies.refresh(mark, pace, () => this.#reader.timed("tallies", asked)),
      this.#problems.refresh([mark, sourceMarks, problemMarks].join(), pace, async () => {
        const start = performance.now();
        const violations = new Map(steps.map((step) => [step.name, countViolations(step)]));
        return { value: { ...problemsOf(engine), violations }, tookMs: performance.now() - start };
      }),
    ]);
  }

  /** With the costly figures as of the last `refresh`. */
  snapshot(): Snapshot {
    const { engine, plan, rejectedEdit } = this.#supervisor;
    if (engine) {
      const steps = engine.project.steps.map((step) => this.#stepView(engine, step));
      this.#known = { steps, sources: this.#sourceViews(engine) };
    }
    const text = engine?.project.marks.text ?? "";
    if (text !== this.#marks.text) this.#marks = { text, digest: digest(text) };
    const { violations: _, ...problems } = this.#problems.value;
    return {
      title: titleOf(plan),
      canMark: plan.sections.Dashboard?.marks ?? false,
      marksDigest: this.#marks.digest,
      health: this.#supervisor.health(),
      ...this.#known,
      doubts: engine?.warnings.filter(castsDoubt).map(({ message }) => message) ?? [],
      ...(rejectedEdit ? withRejectedEdit(problems, plan, rejectedEdit) : problems),
      ...this.#recent.value,
      events: secretsOf(plan).hideInMessages(this.#recent.value.events),
    };
  }

  #stepView(engine: Engine, step: Step): StepView {
    const { progress } = engine;
    const behindSince = behindSinceOf(engine, step);
    const { name, due, kind, problems, upstream } = step;
    const {
      done = 0,
      failed = 0,
      skipped = 0,
      blocked = 0,
      excluded = 0,
      latest,
    } = this.#tallies.value.get(name) ?? {};
    const running = Math.max(due.running, Number(progress?.step === step));
    const busy = kind === "whole" && behindSince !== undefined;
    return {
      name,
      counts: {
        current: busy ? 0 : done,
        waiting: due.waiting,
        running,
        // A step that cannot run at all, or declares nothing, may have no entry in the ledger.
        failed: Math.max(failed, Number(problems.has(stepItself) || (kind === "undeclared" && problems.size > 0))),
        skipped,
        blocked,
      },
      violations: this.#problems.value.violations.get(name) ?? 0,
      excluded,
      after: upstream.filter((one) => !upstream.some((other) => other.upstream.includes(one))).map((one) => one.name),
      lastRanAt: latest?.at,
      behindSince,
    };
  }

  #sourceViews({ project, sources }: Engine): SourceView[] {
    return [...sources].map(([{ name, declaration }, { source, state }]) => ({
      name,
      folder: projectPath(project.plan.folder, declaration.source?.folder as string) || ".",
      offline: state?.offline,
      noticing: state?.noticing,
      files: state?.files ?? 0,
      settling: state?.settling ?? 0,
      settlingNames: state?.settlingNames ?? [],
      following: state?.following,
      scanning: source.scanning,
      latest: this.#tallies.value.get(name)?.latest,
      quietSince: this.#supervisor.quietSources.current?.find(({ processor }) => processor === name)?.since,
    }));
  }
}
