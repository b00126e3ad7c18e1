import { describe, expect, test } from "vitest";
import { explain } from "../../src/dashboard/reader/explain.js";
import { traceProvenance } from "../../src/engine/inspect/provenance/trace.js";
import { inspect } from "../../src/engine/inspect/read-only-project.js";
import { explainOutput } from "../../src/engine/inspect/why.js";
import { loadProjectPlan } from "../../src/service/config/plans.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const raw = {
  "raw/a_10K.csv": "t,v\n1,1\n2,2\n",
  "raw/b_10K.csv": "t,v\n3,3\n4,4\n",
  "raw/c_20K.csv": "t,v\n5,5\n6,6\n",
  "raw/d_30K.csv": "t,v\n7,\n8,\n",
  "names.toml": `elements = ["kelvin"]\n[kelvin]\nregexp = '_(?P<kelvin>\\d+)K'\ntype = "int"`,
};

const steering = (steps: Record<string, string>, top = "") => `
processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...Object.keys(steps)])}
Importer = { input_folder = "raw", parser_configuration = "names.toml" }
TableReader = { for_each = "input_file", table = "reading" }
${top}
${Object.entries(steps)
  .map(([name, keys]) => `["${name}"]\n${keys}`)
  .join("\n")}`;

const plot = (keys: string, output = "plot.svg") => `kind = "scatter"\nx = "t"\ny = "v"\noutput = "${output}"\n${keys}`;

/** The first letter of each file, with a question mark if it only may have gone in. */
const letters = ({ files }) => files.map(({ name, certain }) => name[0] + (certain ? "" : "?")).join(" ");

async function synced(steps: Record<string, string>, files = {}, kind = databases[0]) {
  const lab = await QuickLab.open({ ...raw, ...files, "lab.toml": steering(steps) }, kind);
  expect((await lab.sync()).problems).toEqual([]);
  return lab;
}

const inspecting = async (lab, look) => inspect(await loadProjectPlan({ file: lab.path("lab.toml") }), look);

const joined = "reading r join input_file f on f.id = r.input_file_id";

/** Each gives the files behind the first row of its result. */
const queries = {
  "select sum(v) as s from reading": "a b c d",
  "select sum(v) as s from reading where t > 2 and t < 6": "b c",
  [`select kelvin, avg(v) as mean from ${joined} group by kelvin order by kelvin`]: "a b",
  [`select kelvin from ${joined} group by kelvin having max(v) > 4`]: "c",
  "select t, v from reading order by t desc limit 3": "d",
  "select sum(t) as s from (select t from reading order by t limit 3) x": "a b",
  "with late as (select * from reading where t > 4), few (u) as (select t from late where t < 7) select sum(u) as s from few":
    "c",
  "select sum(t) as s from (select t from reading where t = 1 union all select t from reading where t = 8) x": "a d",
  [`select count(*) as n from (select distinct kelvin from ${joined} where t < 7) x having count(*) = 2`]: "a b c",
  "select sum(v) as s from reading where input_file_id in (select id from input_file where kelvin = 20)": "c",
  "select r.t, (select e.v from reading e where e.t < r.t order by e.t desc limit 1) as earlier from reading r where t = 5":
    "b c",
  "select v - (select avg(v) from reading where t < 3) as d from reading where t = 6": "a c",
  "select f.kelvin, r.v from input_file f left join reading r on r.input_file_id = f.id and r.v > 5 where kelvin = 30":
    "d",
  "select t, sum(v) over (order by t) as running from reading where t < 5 order by t": "a b?",
  "select t from reading where t < 3 except select t from reading where t = 2": "a? b? c? d?",
  // The database refuses this one with tags, since `*` then has one column more on one side.
  "with x as (select t from reading where t = 1) select * from x union all select t from reading where t = 8":
    "a? b? c? d?",
  "select 1 as one": "",
};

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a row comes from the files whose rows the database made it of", async () => {
      const all = Object.keys(queries);
      const steps = Object.fromEntries(all.map((sql, at) => [`Query#${at}`, `sql = "${sql}"\ntable = "q${at}"`]));
      const lab = await synced(steps, {}, kind);
      const found = {};
      await inspecting(lab, async (project) => {
        for (const [at, sql] of all.entries()) {
          const [[row]] = await project.db.values(`select min(id) from q${at}`);
          found[sql] = letters(await traceProvenance(project, { table: `q${at}`, row }));
        }
      });
      expect(found).toEqual(queries);
    });

    test("a plot comes from the files that it draws, through views, summaries and its own choices", async () => {
      const lab = await synced({}, {}, kind);
      lab.database.shell(`create view warm as select r.t, r.v from ${joined} where kelvin > 10`);
      lab.write(
        "lab.toml",
        steering({
          "Query#each":
            'for_each = "input_file"\nsql = "select max(t) as t, avg(v) as v from reading"\ntable = "each_file"',
          "Query#all": `sql = "select kelvin as t, avg(v) / 7 as v from ${joined} group by kelvin"\ntable = "by_kelvin"`,
          "Plotter#each": plot(
            'sql = "select * from each_file e join input_file f on f.id = e.input_file_id where kelvin < 15"',
            "each.svg",
          ),
          "Plotter#all": plot('table_name = "by_kelvin"\nwhere_clause = "t = 20"', "all.svg"),
          "Plotter#view": plot('table_name = "warm"', "view.svg"),
          "Plotter#split": plot(
            'table_name = "reading"\nsplit_by = "kelvin"\nwhere_clause = "t < 7"',
            "split_{kelvin}.svg",
          ),
          "Plotter#slice": plot('table_name = "reading"\nslicing_dict = { t = [1, 5] }', "slice.svg"),
          "Plotter#last": plot('table_name = "reading"\nwhere_clause = "t < 7"\nlast = 2', "last.svg"),
          "Plotter#own": plot('table_name = "reading"\nfor_each = "by_kelvin"\nwhere_clause = "t = 1"', "own_{t}.svg"),
        }),
      );
      expect((await lab.sync()).problems).toEqual([]);
      const expected = {
        each: "a b",
        all: "c",
        view: "c",
        split_10: "a b",
        split_20: "c",
        slice: "a c",
        last: "b c",
        own_20: "a c",
      };
      const found = {};
      for (const name of Object.keys(expected)) found[name] = letters(await lab.json("why", `${name}.svg`));
      expect(found).toEqual(expected);

      expect(await lab.json("why", "each.svg")).toMatchObject({
        fileCount: 2,
        doubts: [],
        steps: [
          { processor: "Plotter#each", items: 1 },
          { processor: "Query#each", items: 2, parameters: { sql: "select max(t) as t, avg(v) as v from reading" } },
          { processor: "TableReader", items: 2 },
          { processor: "Importer", items: 2, files: { "names.toml": expect.stringMatching(/^\w{16}$/) } },
        ],
      });
    });
  });
}

test("a fit comes from the files of its own group and range", async () => {
  const files = { "raw/e_20K.csv": "t,v\n7,7.5\n8,8\n", "raw/f_20K.csv": "t,v\n9,9\n10,10\n" };
  const fit =
    'table_name = "reading"\nx = "t"\ny = "v"\nmodel = "line"\nby = "kelvin"\nrange = ["auto", 8]\ntable = "line"\noutput = "fit_{kelvin}.svg"';
  const slopes =
    'kind = "scatter"\nx = "kelvin"\ny = "slope"\ntable_name = "line"\nwhere_clause = "kelvin = 20"\noutput = "slopes.svg"';
  const lab = await synced({ Fit: fit, Plotter: slopes }, files);
  expect(letters(await lab.json("why", "fit_10.svg"))).toBe("a b");
  const why = await lab.json("why", "slopes.svg");
  expect([letters(why), why.steps[1].parameters.model]).toEqual(["c e", "line"]);
});

test("all files are listed, and those that a filter left out are not", async () => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, at) => [`raw/m${at}_40K.csv`, `t,v\n${at},1\n`]));
  const query =
    'for_each = "input_file"\nsql = "select t, v from reading"\ntable = "chosen"\n__filter__.input_file.kelvin = 40';
  const lab = await synced({ Query: query, Plotter: plot('table_name = "chosen"') }, many);
  const { stdout } = await lab.mafw("why", "lab.toml", "plot.svg");
  expect(stdout.match(/^ {2}\w{16} {2}\w+_\d+K\.csv$/gm)).toHaveLength(30);
  expect(stdout).toMatch(/Query, 30 items\n +Parameters: .*select t, v from reading.*\n +Filter: .*kelvin/);
  expect(stdout).not.toContain("May have");
});

test("a program may have used any row that it was given, and its secrets stay hidden", async () => {
  const run = `["node", "sum.js", "--token", "hunter2", "\${LAB_API_KEY}"]`;
  const files = { "sum.js": "console.log(JSON.stringify({ t: 1, v: 2 }))", "lab.env": "LAB_API_KEY=k-123456789" };
  const steps = {
    Command: `run = ${run}\nreads = ["reading"]\ntable = "total"`,
    Plotter: plot('table_name = "total"'),
  };
  const lab = await QuickLab.open({ ...raw, ...files, "lab.toml": steering(steps, 'dotenv = "lab.env"') });
  await lab.sync();
  const why = await lab.json("why", "plot.svg");
  expect(letters(why)).toBe("a? b? c? d?");
  expect(why.steps[1].parameters.run).toEqual(["node", "sum.js", "--token", "***", "${LAB_API_KEY}"]);
  expect((await lab.mafw("why", "lab.toml", "plot.svg")).stdout).toMatch(
    /May have come from:.*cannot see which of the rows that Command/s,
  );

  lab.write("lab.env", "LAB_API_KEY=k-new-one");
  await lab.sync();
  expect(JSON.stringify(await lab.json("why", "raw/a_10K.csv"))).not.toMatch(/hunter2|k-123|k-new/);
});

test("nothing is certain of a result that is out of date, or of a row that was corrected", async () => {
  const query = `sql = "select kelvin as t, max(v) as v from ${joined} group by kelvin"\ntable = "peak"`;
  const lab = await synced({ Query: query, Plotter: plot('table_name = "peak"\nwhere_clause = "t = 20"') });
  expect(letters(await lab.json("why", "plot.svg"))).toBe("c");
  const key = lab.database.shell("select id from peak where t = 10");
  expect(letters(await inspecting(lab, (project) => explain(project, { table: "peak", key })))).toBe("a b");

  lab.edit("lab.toml", "t = 20", "t = 10");
  const outdated = await lab.json("why", "plot.svg");
  expect(letters(outdated)).toBe("a? b? c? d?");
  expect(outdated.doubts.join()).toContain("earlier settings");

  lab.database.shell("update peak set v = 9 where t = 10");
  await lab.sync();
  expect(letters(await lab.json("why", "plot.svg"))).toBe("a? b? c? d?");
});

test("rows that people entered are named, and a bound on the work makes the answer less certain", async () => {
  const lab = await synced({});
  lab.database.shell("create table gain (kelvin integer primary key, factor real); insert into gain values (20, 2)");
  lab.write(
    "lab.toml",
    steering({ Plotter: plot(`sql = "select t, v * factor as v from ${joined} join gain using (kelvin)"`) }),
  );
  await lab.sync();
  const why = await lab.json("why", "plot.svg");
  expect([letters(why), why.doubts]).toEqual(["c", [expect.stringMatching(/"gain".*entered by hand/)]]);

  const bounded = await inspecting(lab, (project) =>
    explainOutput(project, lab.path("plot.svg"), { mostRows: 5, mostItems: 100 }),
  );
  expect(letters(bounded)).toBe("a? b? c? d?");
  expect(bounded.doubts[0]).toContain("too many rows");
});
