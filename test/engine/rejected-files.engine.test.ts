import { expect, test } from "vitest";
import { EngineLab } from "../support/engine-lab.js";

const files = async (lab: EngineLab) => (await lab.query("select filename from input_file")).flat();
const parser = (prefix: string) => `[cell]\nregexp = '${prefix}(?P<cell>\\d+)'\n`;
async function cells(mode: string) {
  const lab = await EngineLab.open({
    "lab.toml":
      'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\nparser_configuration = "names.toml"\n',
    "names.toml": parser("Cell"),
    ...Object.fromEntries(Array.from({ length: 25 }, (_, at) => [`raw/Cell${at + 10}.csv`, `${at}`])),
  });
  await (mode === "sync" ? lab.sync() : lab.watch());
  const edit = async (text: string, ...flags: string[]) => {
    lab.write("names.toml", text);
    lab.write("lab.toml", lab.read("lab.toml"));
    if (lab.isWatching) await lab.settled();
    const { code, problems } = await lab.sync(...flags);
    return [code, problems[0]?.state, (await files(lab)).length];
  };
  return { lab, edit };
}

test.for(["sync", "watch"])(
  "under %s, a parser that stops matching most files deletes nothing until that is accepted",
  async (mode) => {
    const { edit } = await cells(mode);
    expect(await edit(parser("Cel"))).toEqual([1, "held", 25]);
    expect(await edit(parser("Cel"))).toEqual([1, "held", 25]);
    expect(await edit(parser("Cell"))).toEqual([0, undefined, 25]);
    expect(await edit(parser("Cell[12]"))).toEqual([0, "skipped", 20]);
    expect(await edit(parser("Cel"))).toEqual([1, "held", 20]);
    expect(await edit(parser("Cel"), "--accept-deletions")).toEqual([0, "skipped", 0]);
  },
);

test("so does a pattern", async () => {
  const { lab } = await cells("sync");
  lab.edit("lab.toml", "[Importer]", '[Importer]\npattern = "*.cvs"');
  expect([(await lab.sync()).problems[0].state, (await files(lab)).length]).toEqual(["held", 25]);
});
