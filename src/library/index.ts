import type { ProcessorClass } from "../processor/processor.js";

/** The built-in processors by name. Each is loaded only when a steering file names it. */
export const builtIns: Record<string, () => Promise<ProcessorClass>> = {
  Importer: async () => (await import("./importer.js")).Importer,
  Query: async () => (await import("./query.js")).Query,
  TableReader: async () => (await import("./table-reader.js")).TableReader,
  Crawler: async () => (await import("./crawler.js")).Crawler,
  Command: async () => (await import("./command/command.js")).Command,
  TableCreator: async () => (await import("./table-creator.js")).TableCreator,
  TriggerRefresher: async () => (await import("./trigger-refresher.js")).TriggerRefresher,
  SQLScriptRunner: async () => (await import("./sql-script-runner.js")).SQLScriptRunner,
  Plotter: async () => (await import("./plotter.js")).Plotter,
  Expect: async () => (await import("./expect/expect.js")).Expect,
  Fit: async () => (await import("./fit/fit.js")).Fit,
  AccumulatorProcessor: async () => (await import("./examples/sums.js")).AccumulatorProcessor,
  GaussAdder: async () => (await import("./examples/sums.js")).GaussAdder,
  ModifyLoopProcessor: async () => (await import("./examples/modify-loop.js")).ModifyLoopProcessor,
  CountStandardTables: async () => (await import("./examples/tables.js")).CountStandardTables,
  FillFileTableProcessor: async () => (await import("./examples/tables.js")).FillFileTableProcessor,
  ImporterExample: async () => (await import("./examples/importer-example.js")).ImporterExample,
  FindPrimeNumberInRange: async () => (await import("./examples/primes.js")).FindPrimeNumberInRange,
  FindNPrimeNumber: async () => (await import("./examples/primes.js")).FindNPrimeNumber,
};
