import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { builtIns } from "../../src/library/index.js";
import { ProcessorList } from "../../src/processor/processor-list.js";
import { databases } from "../support/databases.js";

const make = async (name, params = {}) => new (await builtIns[name]())({ params });

async function ran(name, params) {
  const processor = await make(name, params);
  await processor.execute();
  return processor;
}

/** By a sieve, where the examples divide. */
function primesBelow(limit) {
  const struck = new Set([0, 1]);
  for (let a = 2; a < limit; a++) for (let b = 2 * a; b < limit; b += a) struck.add(b);
  return Array.from({ length: limit }, (_, number) => number).filter((number) => !struck.has(number));
}

test.each([
  [35, 595],
  [undefined, 4950],
  [0, 0],
])("both adders turn %s into %s", async (last_value, sum) => {
  expect((await ran("AccumulatorProcessor", { last_value })).accumulatedValue).toBe(sum);
  expect((await ran("GaussAdder", { last_value })).sumValue).toBe(sum);
});

test("the loop modifier skips and aborts where it is told", async () => {
  expect(await ran("ModifyLoopProcessor")).toMatchObject({
    skippedItems: [12, 16, 25],
    item: 65,
    exitStatus: "aborted",
  });
  const params = { total_item: 500, items_to_skip: [300, 7, 41, 0], item_to_abort: 301 };
  expect(await ran("ModifyLoopProcessor", params)).toMatchObject({ skippedItems: [0, 7, 41, 300], item: 301 });
});

test("the prime finders agree with a sieve", async () => {
  const primes = primesBelow(2000);
  const found = async (name, params) => (await ran(name, params)).primeNumFound;
  expect(await found("FindPrimeNumberInRange")).toEqual([53, 59, 61, 67, 71, 73, 79, 83, 89, 97]);
  expect(await found("FindPrimeNumberInRange", { start_from: -3, stop_at: 2000 })).toEqual(primes);
  expect(await found("FindPrimeNumberInRange", { start_from: 9, stop_at: 3 })).toEqual([]);
  expect(await found("FindNPrimeNumber")).toEqual(primes.filter((prime) => prime > 50).slice(0, 100));
  expect(await found("FindNPrimeNumber", { start_from: 0, prime_num_to_find: 3 })).toEqual([2, 3, 5]);
  expect(await found("FindNPrimeNumber", { prime_num_to_find: -1 })).toEqual([]);
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: the database examples run as a library`, async () => {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), "mafw-")));
    const database = await kind.create(folder);
    onTestFinished(() => database.drop().then(() => rmSync(folder, { recursive: true })));
    mkdirSync(join(folder, "a"));
    const count = await make("CountStandardTables");
    const fill = await make("FillFileTableProcessor", { root_folder: folder });
    const list = new ProcessorList([fill, count], { database: database.settings });

    for (const content of ["1", "123"]) {
      writeFileSync(join(folder, "a/x.dat"), content);
      expect(await list.execute()).toBe("successful");
      expect(database.shell("select filename, file_size from file")).toBe(`${folder}/a/x.dat|${content.length}`);
    }
    expect(count.params.n_tables).toBe(3);

    writeFileSync(join(folder, "a/y.txt"), "");
    for (const [root_folder, names] of Object.entries({ "*/*.dat": ["x.dat"], "a/y.txt": ["y.txt"], "*.dat": [] })) {
      database.shell("delete from file");
      await (await make("FillFileTableProcessor", { root_folder: join(folder, root_folder) })).execute({
        database: database.settings,
      });
      expect(database.shell("select filename from file")).toBe(names.map((name) => `${folder}/a/${name}`).join());
    }
  });
}
