type IsUpper<C extends string> = C extends Lowercase<C> ? false : true;
type IsLower<C extends string> = C extends Uppercase<C> ? false : true;
type StartsLower<S extends string> = S extends `${infer C}${string}` ? IsLower<C> : false;
type Gap<Before extends string, C extends string, Rest extends string> = Before extends "" | "_"
  ? ""
  : IsUpper<C> extends false
    ? ""
    : [IsUpper<Before>, StartsLower<Rest>] extends [true, false]
      ? ""
      : "_";
type SnakeCase<
  S extends string,
  Before extends string = "",
  Done extends string = "",
> = S extends `${infer C}${infer Rest}` ? SnakeCase<Rest, C, `${Done}${Gap<Before, C, Rest>}${Lowercase<C>}`> : Done;
type Prefixed<P extends string> = P extends "" | `${string}_` ? P : `${P}_`;
type Suffixed<S extends string> = S extends "" | `_${string}` ? S : `_${S}`;

/** What `tableNameFor` returns, so that queries know a model's table by name. */
export type TableNameFor<Name extends string, Prefix extends string, Suffix extends string> = string extends Name
  ? string
  : `${Prefixed<Prefix>}${SnakeCase<Name>}${Suffixed<Suffix>}`;

/** @example tableNameFor("ADCRun", "sim", "") // "sim_adc_run" */
export function tableNameFor(name: string, prefix = "", suffix = ""): string {
  const snake = name.replace(/(?<=[^_\p{Lu}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, "_").toLowerCase();
  return `${prefix.replace(/[^_]$/, "$&_")}${snake}${suffix.replace(/^[^_]/, "_$&")}`;
}
