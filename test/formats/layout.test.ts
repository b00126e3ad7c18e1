import { describe, expect, test } from "vitest";
import { brief, lines } from "./brief.js";
import { read } from "./read.js";

describe("the same table", () => {
  test.each(
    Object.entries({
      commas: "t,u\n0,1.5\n1,2.5\n",
      "semicolons and decimal commas": "t;u\r\n0;1,5\r\n1;2,5\r\n",
      "tabs and old Mac line ends": "t\tu\r0\t1,5\r1\t25,0e-1\r",
      "aligned with spaces": "   t    u\n   0  1.5 \n   1  2.5 \n",
      "spaces and decimal commas": "t u\n0 1,5\n1 2,5\n",
      "spaces above tabs": "t u\n0\t1.5\n1\t2.5\n",
      bars: "t|u\n0|1.5\n1|2.5\n",
      "quotes and spaces": '"t", "u"\n"0", "1.5"\n"1", " 2.5"\n',
      "quoted decimal commas": 't,u\n0,"1,5"\n1,"2,5"\n',
      "no last line end": "t,u\n0,1.5\n1,2.5",
      "a DOS end of file": "t,u\r\n0,1.5\r\n1,2.5\r\n\x1a",
      "trailing separators": "t,u,\n0,1.5,\n1,2.5,\n",
      "trailing separators in the data only": "t,u\n0,1.5,\n1,2.5,\n",
      "trailing separators in the header only": "t,u,\n0,1.5\n1,2.5\n",
      "blank rows": "\n\nt,u\n\n0,1.5\n  \n,\n1,2.5\n\n,\n",
      comments: '# a "run, of mine\n% more\nt,u\n0,1.5\n#0.5,9\n// paused\n1,2.5\n# done\n',
      "a header in a comment": "# made by numpy\n# t u\n0 1.5\n1 2.5\n",
      "a header and units in comments": "#t,u\n#s,V\n0,1.5\n1,2.5\n",
      "a title": "My run, second try, cold\n\nt,u\n0,1.5\n1,2.5\n",
      "a padded title": "Report,,\n,,\nt,u,\n0,1.5,\n1,2.5,\n",
      "a preamble as wide as the table": "Operator,Ann\nGain,5\nSite,Ulm\nt,u\n0,1.5\n1,2.5\n",
      "a preamble with another separator": `${lines(30, (n) => `key ${n},${n}`)}t\tu\n0\t1.5\n1\t2.5\n`,
      "a preamble with units": `${lines(30, (n) => `range ${n},${n},V`)}t,u\n0,1.5\n1,2.5\n`,
      "a long preamble": `Name,x\n${lines(6000, (n) => `key${n},${n}`)}t,u\n0,1.5\n1,2.5\n`,
      "a long preamble of words": `${lines(6000, (n) => `key${n} = value`)}t,u\n0,1.5\n1,2.5\n`,
      "sections in the preamble": "[Header]\nDate: 2025-03-04\n[Data]\nt,u\n0,1.5\n1,2.5\n",
      "Excel's separator line": "sep=:\nt:u\n0:1.5\n1:2.5\n",
      "a units row": "t,u\ns,mV\n0,1.5\n1,2.5\n",
      "a units row of dashes": "t,u\n,-\n0,1.5\n1,2.5\n",
      "a logger's four header lines": '"Logger","x","y","z"\n"t","u"\n"s","mV"\n"","Avg"\n0,1.5\n1,2.5\n',
      "a rule under the header": "t      u\n-----  -----\n0      1.5\n1      2.5\n",
      "a repeated header": "t,u\n[s],[V]\n0,1.5\n\ufefft,u\n[s],[V]\n1,2.5\n",
      "a footer": "t,u\n0,1.5\n1,2.5\nEnd of data\nPoints,2\n",
      "a footer after a gap": "t,u\n0,1.5\n1,2.5\n\nDuration,12\nOperator,Ann",
      totals: "t,u\n0,1.5\n1,2.5\nTotal,4\nMean,2\n",
      "a code fence": "```csv\nt,u\n0,1.5\n1,2.5\n```\n",
    }),
  )("with %s", (_, content) => {
    expect(brief(content)).toBe("t,u | 0,1.5 | 1,2.5");
  });
});

test.each([
  ["42", "c1 | 42"],
  ["-1.5e3\r\n", "c1 | -1500"],
  ["1\n2\n3\n", "c1 | 1 | 2 | 3"],
  ["value\n1,5\n0,25\n", "value | 1.5 | 0.25"],
  ["My spectrum\nvalue\n1\n", "value | 1"],
  ["when\n2025-03-04 10:00:00\n", 'when | "2025-03-04T10:00:00"'],
  ["2025-03-04 10:00:00\t1.5\n", 'c1,c2 | "2025-03-04T10:00:00",1.5'],
  ["2025-03-04 10:00:00,1.5\n", 'c1,c2 | "2025-03-04T10:00:00",1.5'],
  ["1,5;2,5\n", "c1,c2 | 1.5,2.5"],
  ["1,5 2,5\n3,5 4,5\n", "c1,c2 | 1.5,2.5 | 3.5,4.5"],
  ["0,12\n1,15\n2,9\n", "c1,c2 | 0,12 | 1,15 | 2,9"],
  ["3,05\n", "c1 | 3.05"],
  ["Spectrum\n100 200\n300 400\n", "c1,c2 | 100,200 | 300,400"],
  ["Spectrum\n1,234.5\n2,345.5\n", "c1,c2 | 1,234.5 | 2,345.5"],
  ["Gain,5,,\n1,2,3,4\n5,6,7,8\n", "c1,c2,c3,c4 | 1,2,3,4 | 5,6,7,8"],
  ["3\n1 2\n3 4\n5 6\n", "c1,c2 | 1,2 | 3,4 | 5,6"],
  ["Time (s) U (V)\n1 2\n", "time_s,u_v | 1,2"],
  ["Step time   Cell voltage\n1 2\n", "step_time,cell_voltage | 1,2"],
  ["ID,T,t,,row index\n1,2,3,4,5\n", "id_2,t,t_2,c4,row_index_2 | 1,2,3,4,5"],
  [",a,b\n0,1,2\n", "c1,a,b | 0,1,2"],
  ["#,name\n1,Ann\n", 'c1,name | 1,"Ann"'],
  ["Left,,Right,\nx,y,x,y\n1,2,3,4\n", "x,y,x_2,y_2 | 1,2,3,4"],
  ["name,v\nsample 1 a,1\nsample 2 b,2\n", 'name,v | "sample 1 a",1 | "sample 2 b",2'],
  ["name,v\na,1\n\n5,2\nb,3\nc,4\n", 'name,v | "a",1 | "5",2 | "b",3 | "c",4'],
  ["name,v\na,1\nb,2\nThis is the end\n", 'name,v | "a",1 | "b",2'],
  ["Site,Ulm\nGain,5\n\nname v\na 1\nb 2\n", 'name,v | "a",1 | "b",2'],
  [">>Begin Spectral Data<<\n400.1\t12\n400.5\t13\n>>End Spectral Data<<\n", "c1,c2 | 400.1,12 | 400.5,13"],
  ["name,v\n#3,1\n#4,2\n", 'name,v | "#3",1 | "#4",2'],
  ["name,v\na,\nb,NA\nc,1\n", 'name,v | "a",null | "b",null | "c",1'],
  ["name,city\nAnn Lee,Ulm\nBob Ray,Bonn\n", 'name,city | "Ann Lee","Ulm" | "Bob Ray","Bonn"'],
  ["name,code\na,x\nb,5\nc,y\nd,z\n", 'name,code | "a","x" | "b","5" | "c","y" | "d","z"'],
  ["n,tags\n1,a;b\n2,c;d\n", 'n,tags | 1,"a;b" | 2,"c;d"'],
  ['n,note\n1,"a, ""b""\r\nc"\n2,"5" disk\n', 'n,note | 1,"a, \\"b\\"\\nc" | 2,"\\"5\\" disk"'],
  ["t\tu\tComment\n0\t1\n1\t2\tcold\n2\t3\n", 't,u,comment | 0,1,null | 1,2,"cold" | 2,3,null'],
  ["a\tb\tc\n1\t\t3\n\t5\t\n", "a,b,c | 1,null,3 | null,5,null"],
  ["t,u\n", "t,u"],
  ["Name,x\nGain,5\n\nt,u,i\n[s],[V],[A]\n", "t,u,i"],
])("%j is %s", (content, expected) => {
  expect(brief(content)).toBe(expected);
});

test("a column without a header is kept once it holds a value, however late", () => {
  const { names, rows } = read(`t,u,\n${lines(20_000, (n) => `${n},1,`)}9,1,late\n`);
  expect([names, rows[0], rows.at(-1), rows.length]).toEqual([["t", "u", "c3"], [0, 1, null], [9, 1, "late"], 20_001]);
});

const many = lines(100, (n) => `${n},1.50,2.50`);

describe("what cannot be read for sure is refused", () => {
  test.each([
    ["", /data.csv: The file is empty/],
    ["# only this\n\n", /only comments/],
    ["garbage", /:1: .*no numbers or dates.*header_rows/],
    ["this is not\na data file\n", /no numbers or dates/],
    ["3,14", /:1: "3,14" may be two numbers.*decimal/],
    ["t,u\n1,5,2,5\n", /:1: This line has 2 names, but .* 4 cells/],
    ["t,u,i\n0,1,2\n1,2", /:3:2: The last line is cut short.*whole_lines/],
    [`t,u,i\n${many}100,1.50,2.5`, /:102:3: The last line is cut short/],
    ["t,u,\n0,1,\n1,2", /:3:2: The last line is cut short/],
    ["when,u\n2025-03-04,1\n2025-03-0", /:3:1: The last line is cut short/],
    ['t,note\n0,"a"\n1,"b\n', /:3: A quote opens here/],
    [`t,u,i\n0,1,2\n1,2\n${many}`, /:3:3: The line has 2 cells, but the table has 3.*short_rows/],
    [`t,u,i\n1,2\n${many}`, /:2:3: The line has 2 cells/],
    [`t,u,i\n1\n${many}`, /:2:2: The line has 1 cell/],
    [`0,1,2\n1\n${many}`, /:2:2: The line has 1 cell/],
    [`5,2\n${many}`, /:1:3: The line has 2 cells/],
    [`t,u,i\n${many}1,2,3,4\n`, /:102:4: The line has 4 cells/],
    [`t,u,i\n0,1,2\nPAUSED by user\n${many}`, /:3: The line "PAUSED by user".*comments/],
    [`t,u,i\n0,1,2\nERR,ERR,ERR\n${many}`, /:3: column "t": "ERR" stands in a column of numbers/],
    [`t,u,i\n${many}ERR,ERR,ERR\n`, /:102: column "t": "ERR"/],
    [`t,u,i\n${many}OVER,1,2\n`, /:102: column "t": "OVER"/],
    ["t,u\nOVER,1\n1,2\n2,3\n", /:2: column "t": "OVER"/],
    ["name,v\na,1\nb,OVER\nc,2\nd,3\n", /:3: column "v": "OVER"/],
    ["name,v\na,OVER\nb,1\nc,2\n", /Line 1 and line 2 could each be the header/],
    ["v\nOVER\n1\n2\n", /Line 1 and line 2 could each be the header/],
    ["time,foo,bar\nticks,widgets,things\n1,2,3\n", /header_rows = 2/],
    [`t,u,i\n${many}\nx,y\n1,2\n`, /several tables: "Table \(1\)", "Table \(2\)"/],
    ["name,v\na,1\nb,2\nTotal,3\n", /:4: The last row, "Total".*footer_rows/],
    ["t,u\n0,1\n1,\0\0\0\0", /:3: The file holds a NUL byte/],
    ["t,u\n0,\x03\x01\n", /:2:2: .*control byte 0x03/],
    ["<!DOCTYPE html><p>502 Bad Gateway", /XML or HTML/],
  ])("%#: %j", (content, message) => {
    expect(() => read(content)).toThrow(message);
  });

  test("past a limit", () => {
    expect(() => read("1".repeat(40 * 2 ** 20))).toThrow(/:1: The line is longer than 16 MiB/);
    expect(() => read(`${"1,".repeat(2500)}1\n`)).toThrow(/2501 columns, and the limit is 1990/);
    expect(() => read("1,".repeat(200_000))).toThrow(/more than 100000 cells/);
  });
});

test.each([
  ["7", { columns: ["value"] }, "value | 7"],
  ["3,14", { columns: ["value"] }, "value | 3.14"],
  ["3,14", { decimal: "," }, "c1 | 3.14"],
  ["3,14", { separator: "," }, "c1,c2 | 3,14"],
  ["t,u,\n0,1,\n", { columns: ["time", "volts"] }, "time,volts | 0,1"],
  ["0,1,\n", { columns: ["a", "b", "c"] }, "a,b,c | 0,1,null"],
  ["a\nb\n", { header_rows: 0 }, 'c1 | "a" | "b"'],
  ["name\nAnn Lee\nBob Ray\n", { header_rows: 1 }, 'name | "Ann Lee" | "Bob Ray"'],
  ["sample,400,410\na,1,2\n", { header_rows: 1 }, 'sample,400,410 | "a",1,2'],
  ["time,foo,bar\nticks,widgets,things\n1,2,3\n", { header_rows: 2 }, "time,foo,bar | 1,2,3"],
  ["name,v\na,OVER\nb,1\n", { header_rows: 1, types: { v: "number" } }, 'name,v | "a",null | "b",1'],
  ["name,v\na,OVER\nb,1\n", { missing: ["OVER"] }, 'name,v | "a",null | "b",1'],
  ["a,b\n1,2\n\nx,y,z\n3,4,5\n", { skip_rows: 3 }, "x,y,z | 3,4,5"],
  ["a,b\n1,2\n\nx,y,z\n3,4,5\n", { skip_rows: 0, footer_rows: 2 }, "a,b | 1,2"],
  ["name,v\na,1\nTotal,1\n", { footer_rows: 0 }, 'name,v | "a",1 | "Total",1'],
  ["t,u,i\n0,1,2\n1\n2,3\n3,4,5\n", { short_rows: true }, "t,u,i | 0,1,2 | 1,null,null | 2,3,null | 3,4,5"],
  ["t,u\n0,1.25\n1,1.2", { whole_lines: true }, "t,u | 0,1.25"],
  ["t,u\n0,1\nPAUSED at 12\n1,2\n", { comments: ["PAUSED"] }, "t,u | 0,1 | 1,2"],
])("%j with %j", (content, options, expected) => {
  expect(brief(content, options)).toBe(expected);
});

test("the wrong number of names is refused", () => {
  expect(() => read("1,2,3\n", { columns: ["a", "b"] })).toThrow(/`columns` has 2 names, but the table has 3/);
  expect(() => read("OVER", { columns: ["value"] })).toThrow(/no numbers or dates/);
});

test("labels, units and the deciding lines are kept", () => {
  expect(read("Step Time,U (mV),Ewe/V,Signal (raw),State\n[s],,,,[]\n1,,3,4,ok\n1,2,3,4,ok\n").columns).toEqual([
    { name: "step_time", type: "real", label: "Step Time", unit: "s", line: 3 },
    { name: "u_mv", type: "real", label: "U", unit: "mV", line: 4 },
    { name: "ewe_v", type: "real", label: "Ewe", unit: "V", line: 3 },
    { name: "signal_raw", type: "real", label: "Signal (raw)", line: 3 },
    { name: "state", type: "text", label: "State", line: 3 },
  ]);
});

test("a preamble gives its keys and values", () => {
  const preamble = "My run\nStart Time,24/08/2020 10:56,\nComment,\n# Gain: 5\nrate = 1,5\nPath:,C:\\data\n\n";
  expect(read(`${preamble}t,u,i\n0,1,2\n`).preamble).toEqual([
    { key: "Start Time", value: "24/08/2020 10:56" },
    { key: "Comment", value: null },
    { key: "Gain", value: "5" },
    { key: "rate", value: "1,5" },
    { key: "Path", value: "C:\\data" },
  ]);
});

test("a footer that is left out is mentioned", () => {
  expect(read("t,u\n0,1\nTotal,1\n").notes).toEqual(['The footer from line 3 on is left out: "Total 1".']);
});

test("so are numbers and a header that count as preamble", () => {
  expect(read(`1,2\n\nt,u,i\n${many}`).notes).toEqual([expect.stringContaining("numbers on line 1 count as preamble")]);
  expect(read("when v\n2025-03-04 10:00 1\n").notes).toEqual([expect.stringContaining("Line 1 does not have a name")]);
});
