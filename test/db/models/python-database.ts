import { createHash } from "node:crypto";

const sha256 = (text) => createHash("sha256").update(text).digest("hex");

const types = {
  sqlite: { id: "INTEGER NOT NULL PRIMARY KEY", real: "REAL", name: "TEXT" },
  postgresql: { id: "SERIAL NOT NULL PRIMARY KEY", real: "REAL", name: "TEXT" },
  mysql: { id: "INTEGER AUTO_INCREMENT NOT NULL PRIMARY KEY", real: "FLOAT", name: "VARCHAR(255)" },
};

function trigger(engine, name, event, condition, statement) {
  const head = `CREATE TRIGGER ${name} ${event} FOR EACH ROW`;
  if (engine === "sqlite") return `${head} WHEN (${condition}) BEGIN ${statement}; END;`;
  const body = `BEGIN IF ${condition} THEN ${statement}; END IF;`;
  if (engine === "mysql") return `DELIMITER //\n${head} ${body} END//\nDELIMITER ;`;
  return `CREATE FUNCTION fn_${name}() RETURNS TRIGGER AS $$ ${body} RETURN OLD; END $$ LANGUAGE plpgsql;
    ${head} EXECUTE FUNCTION fn_${name}();`;
}

/**
 * Fills a lab with files and with the database that Python MAFw's tutorial leaves: peewee's column types, absolute
 * paths, SHA-256 checksums, a `;` list, and triggers that on SQLite write texts in double quotes.
 */
export function makePythonDatabase({ shell, write }, engine) {
  const { id, real, name } = types[engine];
  const q = engine === "sqlite" ? '"' : "'";
  const deleting = `1 = (SELECT status FROM trigger_status WHERE trigger_type = ${q}DELETE_FILES${q})`;
  const orphan = (column) => `INSERT INTO orphan_file (filenames, checksum) VALUES (OLD.${column}, OLD.checksum)`;
  const rows = [1, 2, 3].map(
    (n) => `(${n}, '${write(`raw/rawfile_exp${n}.dat`, `${n}0`)}', '${sha256(`${n}0`)}', ${n})`,
  );
  shell(`
CREATE TABLE "trigger_status" ("trigger_type_id" ${id}, "trigger_type" TEXT NOT NULL, "status" INTEGER NOT NULL);
CREATE TABLE "orphan_file" ("file_id" ${id}, "filenames" TEXT NOT NULL, "checksum" TEXT);
CREATE TABLE "plotter_output" ("plotter_name" VARCHAR(511) NOT NULL PRIMARY KEY, "filename_list" TEXT NOT NULL,
  "checksum" TEXT NOT NULL);
CREATE TABLE "input_file" ("file_pk" ${id}, "filename" ${name} NOT NULL, "checksum" TEXT NOT NULL,
  "exposure" ${real} NOT NULL);
CREATE UNIQUE INDEX "inputfile_filename" ON "input_file" ("filename");
CREATE TABLE "data" ("file_id" INTEGER NOT NULL PRIMARY KEY, "value" ${real} NOT NULL,
  FOREIGN KEY ("file_id") REFERENCES "input_file" ("file_pk") ON DELETE CASCADE);
INSERT INTO trigger_status VALUES (1, 'DELETE', 1), (2, 'INSERT', 1), (3, 'UPDATE', 1), (4, 'DELETE_FILES', 1);
INSERT INTO input_file VALUES ${rows.join(", ")};
${engine === "postgresql" ? "SELECT setval('input_file_file_pk_seq', 3);" : ""}
INSERT INTO data VALUES (1, 10), (2, 20), (3, 30);
INSERT INTO plotter_output VALUES ('Plot', '${write("plots/a.png", "a")};${write("plots/b.png", "b")}', '${sha256("ab")}');
${trigger(engine, "plotter_output_delete_files", "BEFORE DELETE ON plotter_output", deleting, orphan("filename_list"))}
${trigger(engine, "input_file_delete_file", "BEFORE DELETE ON input_file", deleting, orphan("filename"))}
${trigger(engine, "input_file_after_update", "AFTER UPDATE ON input_file", "NEW.exposure != OLD.exposure OR NEW.checksum != OLD.checksum", "DELETE FROM data WHERE file_id = OLD.file_pk")}
${trigger(engine, "data_after_delete", "AFTER DELETE ON data", "1 = 1", `DELETE FROM plotter_output WHERE plotter_name = ${q}Plot${q}`)}
`);
}
