import { expect, test } from "vitest";
import { splitStatements } from "../../../src/db/sql/split-statements.js";

test.each([
  ["sqlite", "insert into t values (';', \"a;b\", [c;d])"],
  ["sqlite", "create trigger t after insert on a begin select case when 1 then 2 end; update b set end = begin; end"],
  ["sqlite", "create table event (begin text, end text)"],
  ["postgresql", "create function f() returns int as $x$ begin return 1; end; $x$ language plpgsql"],
  ["postgresql", "create function f() returns int begin atomic select 1; select case when true then 2 end; end"],
  ["postgresql", "create rule r as on insert to a do (select 1; select 2)"],
  ["mysql", "create trigger t before insert on a for each row set NEW.x = if(NEW.begin, 1, 2)"],
  ["mysql", "create trigger t before insert on a for each row if 1 then if 2 then do 1; end if; do 2; end if"],
  [
    "mysql",
    "create definer = a@b procedure p() x: begin begin end; while 1 do if 1 then do 1; end if; end while; end x",
  ],
  ["mysql", "create view event as select begin from t"],
  ["mysql", "begin not atomic do 1; end"],
])("%s keeps together: %s", (engine, sql) => {
  const found = splitStatements(`/* ; */ ;;\n${sql} ; -- ;\n\nselect 1`, engine);
  expect(found.map((statement) => [statement.line, statement.sql])).toEqual([
    [2, sql],
    [4, "select 1"],
  ]);
});

test("MySQL's DELIMITER", () => {
  const script = "DELIMITER $$\ncreate procedure p() begin do 1; end$$\ndo '$$' $$\ndelimiter ;\ndo 2;";
  expect(splitStatements(script, "mysql").map(({ sql }) => sql)).toEqual([
    "create procedure p() begin do 1; end",
    "do '$$'",
    "do 2",
  ]);
});
