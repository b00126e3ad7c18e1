export const logLevels = ["debug", "info", "warning", "error", "critical"] as const;

/** The options before the command's name. */
export interface GlobalOptions {
  readonly logLevel: (typeof logLevels)[number];
  readonly ui?: "rich" | "console";
  readonly debug?: boolean;
}

export interface CommandOptions {
  readonly global: GlobalOptions;
}

export interface JsonOptions extends CommandOptions {
  readonly json?: boolean;
}

export interface EngineCommandOptions extends CommandOptions {
  readonly jobs?: number;
  readonly filter?: string[];
}
