import { z } from "zod";
import { defaultWatchSettings } from "../sources/settings.js";
import { isLoopback } from "../util/loopback.js";

/** Node's timers fire at once when set to more than 24.8 days. */
export const seconds: z.ZodNumber = z.number().min(0).max(2_000_000);
const names = z.array(z.string());
const oneOrMore = z.union([z.string().min(1), z.array(z.string().min(1))]);

export const dashboardSection = z
  .strictObject({
    port: z
      .int()
      .min(0)
      .max(65_535)
      .optional()
      .describe("By default 6239, or another if that is in use. 0 takes any free port."),
    host: z.string().min(1).default("127.0.0.1").describe("The address to listen on. Any but loopback needs a token."),
    token: z
      .string()
      .regex(/^[\w.~+/=-]{16,}$/, "must have 16 or more letters, digits or signs of -._~+/=")
      .optional()
      .describe('What visitors must know, best given as "${NAME}".'),
    allowed_hosts: names.default([]).describe("Further names under which the page is reached, such as a proxy's."),
    marks: z
      .boolean()
      .default(false)
      .describe("Let visitors exclude and annotate runs. Otherwise the page is read-only."),
  })
  .refine(({ host, token }) => isLoopback(host) || token !== undefined, {
    path: ["host"],
    message: 'other machines can reach this address, so it needs a token, such as token = "${MAFW_TOKEN}".',
  });

/** The top level of a steering file. Every other top-level key is a processor's table or a group. */
export const sections = z.object({
  processors_to_run: names.describe("The processors, replicas (Name#id) and groups to run."),
  analysis_name: z.string().default("mafw analysis").describe("A label for the analysis."),
  analysis_description: z.string().optional().describe("What the analysis is for."),
  new_only: z.boolean().optional().describe("If false, every processor reruns once per sync or start of watch."),
  create_standard_tables: z.boolean().default(true).describe("Create MAFw's standard tables."),
  plugins: oneOrMore.default([]).describe("Files and packages whose exported processors and models are registered."),
  dotenv: oneOrMore.default([]).describe("Files of NAME=value lines for ${NAME}. The environment wins over them."),
  mafw_version: z.string().optional().describe("Written by MAFw; not checked."),
  available_processors: names.default([]).describe("Written by MAFw. Tables of these names may stand unused."),
  Watch: z
    .strictObject({
      settle: seconds.default(defaultWatchSettings.settle).describe("A file is ready once unchanged for this long."),
      debounce: seconds.default(defaultWatchSettings.debounce).describe("Events gather this long into one pass."),
      rescan: seconds.positive().default(defaultWatchSettings.rescan).describe("Time between full scans."),
      polling: z
        .union([z.boolean(), seconds.positive()])
        .optional()
        .describe("Scan instead of waiting for events: true, false, or the time between scans."),
    })
    .prefault({})
    .describe("The timing of all sources, in seconds."),
  Service: z
    .strictObject({
      attempts: z.int().min(1).default(6).describe("The most tries of an item whose error may pass, or that crashes."),
      backoff: seconds.default(1).describe("Seconds before the second try. Each further wait is four times as long."),
      stall: seconds.positive().default(900).describe("Work without progress for this many seconds is unhealthy."),
    })
    .prefault({})
    .describe("Retries and health of unattended runs."),
  Alert: z
    .strictObject({
      run: z.array(z.string()).min(1).describe("The program and its arguments; {subject} and {message} are filled in."),
      interval: seconds.default(600).describe("The least time between two alerts, in seconds."),
      quiet: seconds.positive().optional().describe("Alert when a source has had no new data for this many seconds."),
      timeout: seconds.positive().default(30).describe("Seconds that the program may take."),
    })
    .optional()
    .describe("A command that is run when something needs a person."),
  Dashboard: dashboardSection.optional().describe("With this table, `mafw watch` serves a live page."),
  Workers: z
    .strictObject({
      lease: z.int().min(3).max(3600).default(20).describe("A worker that is silent for this long loses its items."),
      patience: seconds.default(60).describe("A processor that no worker can run for this long stands failed."),
    })
    .prefault({})
    .describe("The timing of `mafw worker` processes, in seconds."),
  Volumes: z
    .record(
      z.string(),
      z.strictObject({
        root: z.string().min(1).describe("Where it is mounted on this machine. It is never created."),
        access: z
          .enum(["read-write", "protected", "read-only"])
          .default("read-write")
          .describe("On a protected volume, files are written but never removed."),
      }),
    )
    .default({})
    .describe("Named storage, for paths of the form volume:relative/path."),
  UserInterface: z
    .strictObject({ interface: z.string().default("rich").describe('"rich" draws progress bars; "console" logs.') })
    .prefault({}),
  DBConfiguration: z.record(z.string(), z.unknown()).optional().describe("The database: URL and connection options."),
  GlobalFilter: z.record(z.string(), z.unknown()).optional().describe("Tests for every table that has the field."),
});

export type Sections = z.output<typeof sections>;

export const isSection = (key: string): key is keyof Sections => Object.hasOwn(sections.shape, key);

/** What a processor's table may hold besides its parameters and filters. */
export const stepKeys = z.object({
  __inheritance__: z.boolean().optional().describe("If false, this replica ignores the processor's own table."),
  __new_only__: z.boolean().optional().describe("If false, rerun every item once per sync or start of watch."),
  __jobs__: z.int().min(1).optional().describe("The most items to process at once."),
  __timeout__: seconds.positive().optional().describe("Seconds that one item may take."),
  refresh: seconds
    .positive()
    .optional()
    .describe("Rerun every item this many seconds after the last run under watch, and once per sync."),
  __remote__: z.boolean().optional().describe("Run the items on `mafw worker` processes."),
});

export const filterKeys: readonly string[] = ["__filter__", "__logic__", "Filter"];

export const group = z.strictObject({
  processors_to_run: names.describe("The group's processors, replicas and groups."),
  description: z.string().optional(),
});
