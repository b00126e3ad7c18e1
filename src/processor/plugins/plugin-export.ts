export interface PluginExport {
  readonly value: unknown;
  /** The plugin's file and its local imports. */
  readonly files: readonly string[];
}
