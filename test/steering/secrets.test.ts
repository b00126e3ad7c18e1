import { expect, test } from "vitest";
import { Secrets } from "../../src/steering/secrets.js";
import { parseToml } from "../../src/steering/toml.js";

function secretsIn(text: string, variables = {}) {
  const request = { file: "/lab/lab.toml", text };
  return new Secrets({
    request,
    database: {},
    sections: parseToml(text, request.file).data,
    variables,
    steps: [],
  } as never);
}

test.each([
  'DBConfiguration.URL = "postgresql://me:s3cr3t@db/lab"',
  'DBConfiguration.URL = "postgresql://me:a@s3cr3t/#x@db/lab"',
  'DBConfiguration.URL = "postgresql://db/lab?user=me&password=s3cr3t"',
  "[DBConfiguration.parameters.postgresql]\npassword = 's3cr3t'",
  'password = "a \\"s3cr3t\\" \\u0041"',
  'password = """\ns3cr3t"""',
  'password = "${PGPASS:-s3cr3t}"',
  'run = ["x", "${LAB_KEY:-s3cr3t}"]',
  '# token = "s3cr3t"\nx = 1',
  '# URL = "mysql://me:s3cr3t@db/lab"\nx = 1',
  'run = ["upload", "--api-key", "s3cr3t"]',
  'run = ["upload", "--password=s3cr3t"]',
  'run = ["curl", "-u", "me:s3cr3t"]',
  'run = ["curl", "-H", "Authorization: Bearer s3cr3t"]',
  'run = ["sh", "-c", "TOKEN=s3cr3t upload --password s3cr3t"]',
  'run = ["curl", "--user=me:a s3cr3t"]',
  'run = ["mysql", "-u", "me", "-ps3cr3t", "lab"]',
  'run = [\n  "/usr/bin/mariadb-dump", # nightly\n  "-pa s3cr3t",\n]',
  '# run = ["mysql.exe", "-ps3cr3t"]\nx = 1',
  'run = ["sh", "-c", "mysql -h db -ps3cr3t lab < x.sql"]',
  `run = ["sh", "-c", "mysql -p'a s3cr3t' lab"]`,
  `run = ["sh", "-c", "upload --password 'a s3cr3t' lab"]`,
  'run = ["sh", "-c", "curl -u me:s3cr3t example.org"]',
  'run = ["sshpass", "-p", "s3cr3t", "scp", "{file}", "host:"]',
  'run = ["unzip", "-P", "s3cr3t", "{file}"]',
  'run = ["redis-cli", "-a", "s3cr3t"]',
  'run = ["smbclient", "-U", "me%s3cr3t"]',
  'run = ["lftp", "-u", "me,s3cr3t"]',
  'run = ["plink", "-pw", "s3cr3t"]',
  'run = ["upload", "--pass=s3cr3t"]',
  'run = ["openssl", "enc", "-pass", "pass:s3cr3t"]',
  'run = ["env", "DB_PASS=s3cr3t", "upload"]',
  'run = ["upload", "me:s3cr3t@host:/data"]',
  'run = ["upload", "--to=me:p@s3cr3t@10.0.0.7"]',
  'run = ["upload", "ghp_s3cr3t0123456789abcdef"]',
  'Alert.run = ["curl", "https://chat.example/services/s3cr3t"]',
])("the secret in %j is hidden, and the rest is still TOML", (text) => {
  const shown = secretsIn(text).steeringText();
  expect(shown).not.toContain("s3cr3t");
  expect(shown).toContain("***");
  expect(Object.keys(parseToml(shown, "x").data)).toEqual(Object.keys(parseToml(text, "x").data));
});

test("a password that is a number is hidden too", () => {
  expect(secretsIn("password = 123").steeringText()).toBe('password = "***"\n');
});

test("a file without secrets stays as it was written", () => {
  const text = `# Low-pass, 2 tokens.\nkey = "time"\nlow_pass = 3\ntoken = "\${MAFW_TOKEN}"\nauthor = "me"\nsql = "select 1 where pass=1"\nURL = "postgresql://me:\${PGPASSWORD}@db:5432/lab"`;
  expect(secretsIn(text).steeringText()).toBe(text);
});

test.each([
  ["mkdir", "-p", "plots"],
  ["ssh", "-p", "2222", "me@host", "ls", "-pl"],
  ["mysql", "-p", "lab", "-P", "3306"],
  ["sh", "-c", "mysql lab < x.sql && cp -pr a b"],
  ["python3", "-u", "fit.py", "--low-pass", "5000", "--pass", "2", "LOW_PASS=5000"],
  ["scp", "me@host:data/a@b.csv", "mailto:me@example.org", "C:/data/a@b.csv"],
  ["docker", "run", "-u", "1000:1000", "-p", "80:80", "fit:1.2@sha256:0123"],
  ["mysql", "-p${DB_PASS}", "me:${DB_PASS}@host"],
])("the command %s %s %s has no secret", (...run) => {
  const text = `run = ${JSON.stringify(run)} # as written`;
  const secrets = secretsIn(text);
  expect([secrets.steeringText(), secrets.hideIn(run)]).toEqual([text, run]);
});

test("a secret among arguments is hidden alone, also where a message repeats it", () => {
  const run = ["mysql", "-pfirst-one", "--password=second-one", "me:third-one@host", "lab"];
  const secrets = secretsIn(`run = ${JSON.stringify(run)}`);
  expect(secrets.hideIn(run)).toEqual(["mysql", "-p***", "--password=***", "me:***@host", "lab"]);
  expect(secrets.hideInText("Refused: first-one, second-one, third-one")).toBe("Refused: ***, ***, ***");
});

test("the value of a secret variable gives way to its name, wherever it turns up", () => {
  const secrets = secretsIn('x = "${LAB_PASS} ${LAB_FOLDER}"', { LAB_PASS: "s3cr3t", LAB_FOLDER: "raw" });
  expect(secrets.hideInText("login s3cr3t failed in raw")).toBe("login ${LAB_PASS} failed in raw");
});
