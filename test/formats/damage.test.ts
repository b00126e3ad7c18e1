// The formats that mafw reads with its own code. damage.e2e.test.ts has all of them, under a cap on memory.
import { expect, test } from "vitest";
import { UserError } from "../../src/util/errors.js";
import { copies, cutCopies, damagedCopies } from "./damage.js";
import { readAny } from "./read.js";
import { samples } from "./samples.js";

const own = [...samples].filter(([name]) => !/\.(h5|nxs|nc|xls)$/.test(name));

/** Undefined for a refusal, which must name the file and be in mafw's words, not those of a failed access. */
async function rowsOf(bytes: Buffer, name: string) {
  try {
    return (await readAny(bytes, {}, name)).rows;
  } catch (error) {
    const isClear =
      error instanceof UserError &&
      error.message.startsWith(name) &&
      !(error.cause instanceof TypeError || error.cause instanceof RangeError);
    if (!isClear) throw new Error(`For the bytes ${bytes.toString("base64").slice(0, 2000)}`, { cause: error });
    return undefined;
  }
}

test.each(own)("damaged copies of %s give a table or a clear error", async (name, bytes) => {
  const results = [];
  for (const copy of damagedCopies(bytes, copies(20))) results.push(await rowsOf(copy, name));
  expect(results).toContain(undefined);
});

test.each(own)("cut copies of %s give a clear error, or no rows but its first ones", async (name, bytes) => {
  const whole = await rowsOf(bytes, name);
  for (const copy of cutCopies(bytes, copies(10))) {
    const rows = await rowsOf(copy, name);
    // In a text, a cut within the last number cannot be seen, and one within the header leaves just any text.
    const isTelling = bytes.includes(0) || (copy.at(-1) === 0x0a && copy.length > bytes.length * 0.8);
    if (rows && isTelling)
      expect(rows).toEqual(whole?.slice(0, rows.length).map((row) => row.slice(0, rows[0].length)));
  }
});
