import { createRequire } from "node:module";
import { Argument, Command, InvalidArgumentError, Option } from "commander";
import { asSteeringFile } from "../init/project-folder.js";
import { restartUnderLimit } from "./limited-start.js";
import { type GlobalOptions, logLevels } from "./options.js";

const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };

/** Every command and flag. Help and completion follow from it. */
export const program: Command = new Command("mafw")
  .description("Keeps a lab's database and plots true to the files on disk.")
  .version(version, "-v, --version")
  .addOption(new Option("--log-level <level>", "the least that is logged").choices(logLevels).default("info"))
  .addOption(
    new Option("--ui <kind>", "rich draws progress bars on a terminal; console only logs").choices(["rich", "console"]),
  )
  .option("-D, --debug", "show stack traces")
  .addOption(new Option("--no-banner").hideHelp())
  .enablePositionalOptions()
  .showSuggestionAfterError()
  .exitOverride();

/** A command's module is loaded only when it runs. It gets the arguments, then the options, and returns the exit code. */
function runs(
  load: () => Promise<(...args: never[]) => Promise<number> | number>,
): (...args: unknown[]) => Promise<void> {
  return async (...args) => {
    const command = args.at(-1) as Command;
    const options = { ...command.opts(), global: program.opts<GlobalOptions>() };
    process.exitCode =
      (await restartUnderLimit(command.name())) ??
      (await (
        await load()
      )(...([...args.slice(0, -2), options] as never[])));
  };
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function wholeNumber(value: string): number {
  if (!/^[1-9]\d*$/.test(value)) throw new InvalidArgumentError("It must be a whole number from 1 up.");
  return Number(value);
}

const steeringFile = (): Argument =>
  new Argument("<file>", "the steering file, or its folder").argParser(asSteeringFile);

const withSteeringFile = (name: string, description: string, file = steeringFile()): Command =>
  program.command(name).description(description).addArgument(file);

const withEngine = (name: string, description: string, file?: Argument): Command =>
  withSteeringFile(name, description, file)
    .option("-j, --jobs <n>", "the most items to process at once (default: one per core)", wholeNumber)
    .option("--filter <file>", "apply a filter file; may be repeated", collect);

function portNumber(value: string): number {
  if (/^\d+$/.test(value) && Number(value) <= 65_535) return Number(value);
  throw new InvalidArgumentError("It must be a port number. Without one, put --ui after the steering file.");
}

withEngine(
  "watch",
  "stay current until stopped; given a folder of data, make its project and serve the page",
  new Argument("<file>", "the steering file, or a folder"),
)
  .option("--ui [port]", "serve the dashboard (default port: 6239, or a free one)", portNumber)
  .action(runs(async () => (await import("./watch.js")).watchCommand));

for (const [name, description] of [
  ["sync", "catch up once"],
  ["run", "sync, under MAFw's name"],
] as const) {
  withEngine(name, description)
    .option("-n, --dry-run", "list what would be done, and change nothing")
    .option("--force <name>", "rerun all items of a processor; may be repeated", collect)
    .option("--retry", "try failed items again")
    .option("--accept-deletions", "remove the results of files whose deletion is held")
    .option("--json", "print the outcome as JSON")
    .action(runs(async () => (await import("./sync.js")).syncCommand));
}

withSteeringFile("status", "show what is current, waiting or failed")
  .option("--json", "print it as JSON")
  .action(runs(async () => (await import("./status.js")).statusCommand));

withSteeringFile("why", "explain an input file or an output")
  .argument("<path>", "the file to explain")
  .option("--json", "print it as JSON")
  .action(runs(async () => (await import("./why.js")).whyCommand));

withSteeringFile("mark", "exclude raw files from the results, or note something about them; alone, list the marks")
  .argument("[paths...]", "the raw files")
  .option("--exclude", "take their results out of every table and plot")
  .addOption(new Option("--include", "undo that").conflicts("exclude"))
  .option("--note <text>", 'say why, or anything else; "" removes the note')
  .option("--json", "print the marks as JSON")
  .action(runs(async () => (await import("./mark.js")).markCommand));

withSteeringFile("export", "print a table, a view or a query as CSV, or write it to a file")
  .argument("[table]", "the name of a table or view")
  .option("-o, --output <path>", "write a .csv, .xlsx or .parquet file")
  .option("--sql <select>", "export the rows of this SELECT instead of a table")
  .option("--with-file", "add the name of each row's file, and the values in that name")
  .option("--units", "put units in the headings (default for .csv and .xlsx files)")
  .option("--no-units", "keep the headings as the columns are named")
  .option("--verbatim", "leave text that a spreadsheet would take for a formula as it is")
  .option("--bom", "start with a byte order mark, by which Excel knows UTF-8")
  .action(runs(async () => (await import("./export.js")).exportCommand));

withSteeringFile("report", "write the results as one HTML file, to hand on or to print")
  .option("-o, --output <path>", "the file to write", "report.html")
  .option("--plots <n>", "the most plots of one processor (default: 24, or 4 with for_each)", wholeNumber)
  .option(
    "--wait <seconds>",
    "the longest wait for a running watch to catch up",
    (value) => (value === "0" ? 0 : wholeNumber(value)),
    30,
  )
  .option("--rows <n>", "the most rows of a table that is shown", wholeNumber, 200)
  .action(runs(async () => (await import("./report.js")).reportCommand));

withSteeringFile("graph", "print the graph of folders, processors and tables")
  .addOption(new Option("-f, --format <kind>", "the language").choices(["mermaid", "dot"]).default("mermaid"))
  .action(runs(async () => (await import("./graph.js")).graphCommand));

withEngine("prune", "remove the results that the steering file no longer maintains")
  .option("-n, --dry-run", "list them, and change nothing")
  .option("--json", "print the outcome as JSON")
  .action(runs(async () => (await import("./prune.js")).pruneCommand));

withSteeringFile("worker", "run the items of processors with __remote__, until stopped")
  .option("-j, --jobs <n>", "the most items to process at once (default: one per core)", wholeNumber)
  .option("--exit-when-idle <seconds>", "exit after this long without an item", wholeNumber)
  .action(runs(async () => (await import("./worker.js")).workerCommand));

withSteeringFile("volumes", "check that the storage volumes are in their places")
  .option("--mark <name>", "write a volume's marker file; may be repeated", collect)
  .option("--json", "print them as JSON")
  .action(runs(async () => (await import("./volumes.js")).volumesCommand));

const trash = program.command("trash").description("list or restore the files that mafw removed in the last 7 days");
trash
  .command("list", { isDefault: true })
  .description("list the files in the trash, newest first")
  .addArgument(steeringFile())
  .option("--json", "print them as JSON")
  .action(runs(async () => (await import("./trash.js")).listCommand));
trash
  .command("restore")
  .description("put files back, never over another")
  .addArgument(steeringFile())
  .argument("<paths...>", "files or folders, as the list names them")
  .option("--to <folder>", "put them below this folder instead")
  .action(runs(async () => (await import("./trash.js")).restoreCommand));

const aside = program
  .command("aside")
  .description("list or discard what people entered in rows that are gone or changed");
aside
  .command("list", { isDefault: true })
  .description("list the entries that are set aside, oldest first")
  .addArgument(steeringFile())
  .option("--json", "print them as JSON")
  .addOption(new Option("--csv", "print them as CSV").conflicts("json"))
  .action(runs(async () => (await import("./aside.js")).listCommand));
aside
  .command("discard")
  .description("delete entries for good")
  .addArgument(steeringFile())
  .argument("[ids...]", "their numbers in the list")
  .option("--all", "discard all of them")
  .action(runs(async () => (await import("./aside.js")).discardCommand));

withEngine("service", "write a systemd unit, or on Windows a scheduled task")
  .option("-o, --output <path>", "a folder, or a .service or .xml file to write, instead of printing")
  .option("--timer [calendar]", 'a regular sync instead of a watch (default: "*:0/15")')
  .addOption(new Option("--user", "for your own service manager, which needs no root").conflicts("runAs"))
  .option("--run-as <account>", "the account of a system unit (default: yours)")
  .option("--overwrite", "replace a unit that exists")
  .action(runs(async () => (await import("./service.js")).serviceCommand));

withSteeringFile("check", "find the mistakes in a steering file, and change nothing")
  .option("--filter <file>", "apply a filter file; may be repeated", collect)
  .option("--json", "print them as JSON")
  .action(runs(async () => (await import("./check.js")).checkCommand));

program
  .command("init")
  .description("start a project that runs at once")
  .argument("[folder]", "the project's folder", ".")
  .option("--from <folder>", "write it for the files in this folder, instead of sample data")
  .option("--name <text>", "the name of the analysis (default: the folder's)")
  .option("--description <text>", "what the analysis is for")
  .option("--json", "print the outcome as JSON")
  .addOption(new Option("--non-interactive").hideHelp())
  .action(runs(async () => (await import("./init.js")).initCommand));

program
  .command("peek")
  .description("show what TableReader detects in a data file, or the kinds of file in a folder")
  .argument("<file>", "a folder, or delimited text, a workbook, JSON or another format that TableReader reads")
  .option("-n, --rows <n>", "the number of rows to show", wholeNumber, 10)
  .option("--tables", "list the file's tables, by the names that `section` takes")
  .option("--set <key=value>", "try one of TableReader's keys; may be repeated", collect)
  .option("--plugin <path>", "include a plugin's formats; may be repeated", collect)
  .option("--json", "print it as JSON")
  .action(runs(async () => (await import("./peek.js")).peekCommand));

program
  .command("samples")
  .description("write simulated spectra to try mafw on, as the tutorial does")
  .argument("<folder>", "an empty or new folder")
  .option("--more", "add the spectra of a third sample")
  .action(runs(async () => (await import("./samples.js")).samplesCommand));

const withPlugins = (name: string, description: string): Command =>
  program
    .command(name)
    .description(description)
    .option("--plugin <path>", "include a plugin; may be repeated", collect)
    .addOption(new Option("--ext-plugins").implies({ extPlugin: true }).hideHelp())
    .option("--no-ext-plugin", "leave out the plugins that are found without --plugin");

withPlugins("list", "list the processors")
  .argument("[file]", "a steering file, whose plugins are included")
  .option("--json", "print them as JSON")
  .action(runs(async () => (await import("./list.js")).listCommand));

withPlugins("steering", "write a steering file with every processor's defaults")
  .argument("<file>", "the file to write; one that exists is backed up")
  .option("--show", "print it too")
  .addOption(new Option("--no-show").hideHelp())
  .option("--open-editor", "open it in $EDITOR")
  .addOption(new Option("--no-open-editor").hideHelp())
  .addOption(
    new Option("--db-engine <kind>", "the database").choices(["sqlite", "postgresql", "mysql"]).default("sqlite"),
  )
  .option("--db-url <url>", "what follows sqlite:/// or postgresql://")
  .option("--schema", "write a JSON Schema for editors instead")
  .action(runs(async () => (await import("./steering.js")).steeringCommand));

const filter = program.command("filter").description("work with filter files");
for (const [name, argument, description] of [
  ["extract", "<file>", "copy a steering file's filters and new-only settings"],
  ["drop", "<file>", "remove a steering file's filters"],
  ["merge", "<files...>", "combine filter files, later over earlier"],
  ["check", "<files...>", "find the mistakes in filter files"],
] as const) {
  const command = filter.command(name).description(description).argument(argument);
  if (name !== "check") command.option("-o, --output <file>", "write the result to a file instead of printing it");
  command.action(runs(async () => (await import("./filter.js"))[`${name}Command`]));
}

program
  .command("db")
  .description("work with databases")
  .command("wizard")
  .description("write TypeScript models for an existing database")
  .argument("<database>", "a SQLite file, a URL, or a database's name on a server")
  .option("-o, --output-file <file>", "the module to write", "my_model.ts")
  .option("-t, --tables <name>", "only this table or view; may be repeated", collect)
  .option("--with-views", "write models for views too")
  .option("--no-preserve-order", "sort the fields by name")
  .option("--overwrite", "replace an existing file without keeping a copy")
  .addOption(
    new Option("-e, --engine <kind>", "by default sqlite for a file, else postgresql").choices([
      "sqlite",
      "postgresql",
      "mysql",
    ]),
  )
  .option("--host <host>", "the server")
  .option("-p, --port <port>", "the server's port", wholeNumber)
  .option("-u, --user <name>", "the user on the server")
  .option("--password [password]", "asked for if no value follows")
  .option("-s, --schema <name>", "a PostgreSQL schema")
  // MAFw's other spellings.
  .addOption(new Option("--username <name>").hideHelp())
  .addOption(new Option("--without-views").hideHelp())
  .addOption(new Option("--preserve-order").hideHelp())
  .addOption(new Option("--no-overwrite").hideHelp())
  .action(runs(async () => (await import("./db-wizard.js")).wizardCommand));

program
  .command("crawl")
  .description("try the rules of a CFood on a folder, with no database")
  .argument("<cfood>", "the YAML file with the rules")
  .argument("<folder>", "the folder to crawl")
  .option("-i, --load-identifiables <file>", "what identifies the records of each type")
  .option("-m, --data-model <file>", "convert values to the types of this data model")
  .option("--validate", "check the scanned records strictly against the data model")
  .option("--plugin <path>", "load custom converters and transformers; may be repeated", collect)
  .option("-c, --add-cwd-to-path", "load the plugins that the working directory's package.json names")
  .option("-r, --restrict <names...>", "look only along these names, starting with the folder's own")
  .option("--restrict-path <path>", "the same, as a path")
  .option("--remove-prefix <prefix>", "take this from the start of every File's path")
  .option("--add-prefix <prefix>", "put this in front of every File's path")
  .addOption(new Option("--prefix <prefix>").hideHelp())
  .option("--outside-links", "follow links that lead out of the folder")
  .option("-u, --unique-names <value>", "true fails records that share a name")
  .addOption(
    new Option("-s, --security-mode <mode>", "accepted; nothing is stored in any mode").choices([
      "retrieve",
      "insert",
      "update",
    ]),
  )
  .option("-n, --dry-run", "write the records to dry.yml")
  .option("--provenance <file>", "write which rule set each property, as YAML")
  .option("--debug", "log every attempt to match")
  .option("--json", "print the scanned records, before merging, as JSON")
  .action(runs(async () => (await import("./crawl.js")).crawlCommand));

program
  .command("schema")
  .description("print a crawler's data model as JSON Schema")
  .argument("<model>", "the YAML file with the data model")
  .argument("[type]", "only this record type")
  .action(runs(async () => (await import("./schema.js")).schemaCommand));

withSteeringFile("changes", "list the changes that a crawler's security mode withholds")
  .option("--json", "print them as JSON")
  .action(runs(async () => (await import("./withheld.js")).changesCommand));

withEngine("approve", "make withheld changes, and catch up")
  .argument("[ids...]", "as `mafw changes` lists them (default: all that it lists)")
  .option("--json", "print the outcome as JSON")
  .action(runs(async () => (await import("./withheld.js")).approveCommand));

program
  .command("completion")
  .description("print a script that makes Tab complete mafw's commands and flags")
  .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
  .action(runs(async () => (await import("./completion.js")).completionCommand));

program
  .command("__complete [words...]", { hidden: true })
  .action(async (words: string[]) => (await import("./completion.js")).printCompletions(program, words));

/** After wrong usage, a command shows its arguments. */
function remindOfUsage(command: Command): void {
  if (command.commands.length === 0) command.showHelpAfterError(`Usage: ${command.createHelp().commandUsage(command)}`);
  for (const inner of command.commands) remindOfUsage(inner);
}
remindOfUsage(program);
