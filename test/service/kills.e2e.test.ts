import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { chain, copies, csv, Lab } from "./support.js";

// The full run: MAFW_TEST_KILLS=200 npx vitest run test/service/kills
const kills = Number(process.env.MAFW_TEST_KILLS ?? 5);
const seed = Number(process.env.MAFW_TEST_SEED ?? 1);

const steering = `${chain.replace('"Query#total"]', '"Query#total", "Query#all", "Command", "Plotter"]')}${copies}
["Query#all"]
sql = "select count(*) as files, sum(total) as total from total"
table = "overall"
[Plotter]
sql = "select filename, total from total t join input_file f on f.id = t.input_file_id order by filename"
kind = "scatter"
x = "total"
y = "total"
output = "out/totals.svg"
[Watch]
settle = 0.05
`;

function generator(state: number) {
  return (below: number) => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** Writes, extends, replaces, moves and deletes files, and remembers what each should hold. */
function acquisition(lab: Lab, random: (below: number) => number) {
  const files = new Map<string, string>();
  let count = 0;
  mkdirSync(lab.path("raw"));
  function act() {
    const name = `raw/run${count++}.csv`;
    const old = [...files.keys()][random(files.size)] as string;
    // Now and then one that takes a while to commit.
    const content = csv(...Array.from({ length: random(20) === 0 ? 5000 : 1 + random(50) }, () => random(1000)));
    const choice = files.size < 10 ? 0 : files.size > 60 ? 2 + random(4) : random(6);
    if (choice < 2) writeFileSync(lab.path(name), files.set(name, content).get(name) as string);
    else if (choice === 2) writeFileSync(lab.path(old), files.set(old, content).get(old) as string);
    else if (choice === 3) {
      appendFileSync(lab.path(old), `${count},7\n`);
      files.set(old, `${files.get(old)}${count},7\n`);
    } else {
      if (choice === 4) lab.move(old, name);
      else lab.remove(old);
      if (choice === 4) files.set(name, files.get(old) as string);
      files.delete(old);
    }
  }
  return { files, act };
}

const contents = (lab: Lab, folder: string) =>
  lab.list(folder).map((name) => [`${folder}/${name}`, readFileSync(lab.path(`${folder}/${name}`), "utf8")]);

async function stateOf(lab: Lab) {
  const perFile = (columns: string, table: string, order: string) =>
    lab.query(
      `select filename, ${columns} from ${table} x left join input_file f on f.id = x.input_file_id order by filename${order}`,
    );
  return {
    files: await lab.query("select filename, checksum from input_file order by filename"),
    readings: await perFile("row_index, t, v", "reading", ", row_index"),
    totals: await perFile("total", "total", ""),
    overall: await lab.query("select files, total from overall"),
    outputs: contents(lab, "out"),
    others: lab.list(".").filter((name) => !/^(raw|out|\.mafw\/trash)\/|^lab\.db/.test(name)),
  };
}

test.for(databases.filter(({ name }) => name !== "mysql"))(
  `${kills} kills of a running acquisition end as a fresh sync would, on $name`,
  { timeout: 120_000 + kills * 20_000 },
  async (kind, { skip }) => {
    if (!kind.available) skip();
    const lab = await Lab.open({ "lab.toml": steering }, kind);
    const random = generator(seed);
    const { files, act } = acquisition(lab, generator(seed + 1));
    const timer = setInterval(act, 60);
    let lastStartMs = 0;
    try {
      for (let kill = 0; kill < kills; kill++) {
        const watch = lab.start("--log-level", "debug", "watch", "lab.toml");
        const startedAt = performance.now();
        // Most moments are counted from the first commit, so that they fall into the work on a machine of any speed.
        const early = kill > 0 && random(5) === 0;
        if (!early) await watch.logged(" processed");
        if (!early) lastStartMs = performance.now() - startedAt;
        await sleep(random(early ? lastStartMs : random(8) === 0 ? 2 * lastStartMs : 500));
        expect(await watch.stop("SIGKILL"), watch.stderr).toBe("SIGKILL");
        expect(watch.stderr).not.toMatch(/"level":"error"/);
        // What a reader sees at this moment is whole, too.
        for (const [name, text] of contents(lab, "out"))
          expect(text, name).toMatch(name?.endsWith(".svg") ? /<\/svg>\s*$/ : /^t,v\n(\d+,\d+\n)+$/);
      }
    } finally {
      clearInterval(timer);
    }
    expect(await lab.sync("--accept-deletions")).toMatchObject({ code: 0, problems: [] });
    expect(new Map(contents(lab, "raw") as [string, string][])).toEqual(files);

    const fresh = await QuickLab.open({ "lab.toml": steering, ...Object.fromEntries(files) }, kind);
    await fresh.sync();
    expect(await stateOf(lab)).toEqual(await stateOf(fresh));
  },
);
