import { plainName } from "../../formats/column-names.js";

const words = (text: string): string[] => text.trim().split(/\s+/);
/** From `name:alias:alias` entries, each spelling's name. */
const byAlias = (text: string): Map<string, string> =>
  new Map(words(text).flatMap((entry) => entry.split(":").map((alias) => [alias, entry.split(":")[0] as string])));

/** Words before a number that counts things. */
export const counters: ReadonlyMap<string, string> = byAlias(`
  run cell sample specimen scan shot trial test batch plate cycle:cyc step sweep spot site device:dev chip wafer sensor
  channel:ch:chan detector:det repetition:rep:repeat replicate subject:sub:subj session:ses:sess day week frame
  position:pos measurement:meas experiment:expt mouse animal patient participant pixel part version:ver serial:sn
  number:no:nr:num:id:idx:index`);

/** Words before a number that measures something. */
export const measures: ReadonlyMap<string, string> = byAlias(`
  ph temperature:temp gain angle theta phi power bias voltage current field pressure frequency:freq dose delay
  concentration:conc exposure humidity:rh soc od speed rate load depth height distance`);

const kindsOfWord = byAlias(`
  illumination:dark:light:illuminated
  direction:up:down:forward:reverse:backward:fwd:rev:bwd
  role:sig:signal:ref:reference:bac:bg:bkg:background:blank:baseline:sample
  phase:charge:discharge:rest:heating:cooling
  stage:before:after:pre:post:fresh:aged:initial
  treatment:control:ctrl:treated:untreated:vehicle:drug
  genotype:wt:ko:mutant
  state:on:off
  side:left:right:top:bottom`);

/** The name of a value whose texts are mostly words of one kind, such as `dark` and `light`. */
export function nameOfWords(texts: readonly string[]): string | undefined {
  const kinds = texts.map((text) => kindsOfWord.get(text.toLowerCase()));
  const [kind] = kinds.filter((one) => one !== undefined);
  return 2 * kinds.filter((one) => one === kind).length > kinds.length ? kind : undefined;
}

/** Words that say nothing of the number after them. */
const empty = new Set(words("data file files filename log out output result results raw export new all tek"));

/** The name of a value that follows a word. */
export function nameAfter(label: string): string | undefined {
  const word = plainName(label).normalize("NFD").replace(/\p{M}/gu, "");
  if (empty.has(word) || !/^[a-z]\w{0,39}$/.test(word)) return undefined;
  return counters.get(word) ?? measures.get(word) ?? word;
}

/** The table's own columns, and the words that SQLite, PostgreSQL or MariaDB take as a column only in quotes. */
const reserved = new Set(
  words(`id filename checksum elements rowid oid ctid xmin xmax cmin cmax tableoid
  accessible add all alter analyse analyze and any array as asc asensitive asymmetric authorization autoincrement before
  between bigint binary blob both by call cascade case cast change char character check collate collation column commit
  concurrently condition constraint continue convert create cross cursor database databases dec decimal declare default
  deferrable delayed delete desc describe deterministic distinct distinctrow div do double drop dual each else elseif
  enclosed end escape escaped except exists exit explain false fetch float for force foreign freeze from full fulltext
  grant group having if ignore ilike in index infile initially inner inout insensitive insert int integer intersect
  interval into is isnull iterate join key keys kill lateral leading leave left like limit linear lines load localtime
  localtimestamp lock long longblob longtext loop match maxvalue mediumblob mediumint mediumtext middleint mod modifies
  natural not nothing notnull null numeric offset on only optimize option optionally or order out outer outfile over
  overlaps partition placing precision primary procedure purge raise range read reads real recursive references regexp
  release rename repeat replace require resignal restrict return returning revoke right rlike rows schema schemas select
  sensitive separator set show signal similar smallint some spatial specific sql sqlexception sqlstate sqlwarning ssl
  starting symmetric table tablesample terminated then tinyblob tinyint tinytext to trailing transaction trigger true
  undo union unique unlock unsigned update usage use user using values varbinary varchar varcharacter variadic varying
  vector verbose when where while window with write xor zerofill
  current_catalog current_date current_role current_schema current_time current_timestamp current_user session_user`),
);

/** A name that needs no quotes in SQL, and is not one of the data's own columns. */
export function columnName(name: string, ofData: ReadonlySet<string>): string {
  return reserved.has(name) || ofData.has(name) ? `file_${name}` : name;
}
