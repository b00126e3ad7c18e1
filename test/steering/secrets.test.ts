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

test("the value of a secret variable gives way to its name, wherever it turns up", () => {
  const secrets = secretsIn('x = "${LAB_PASS} ${LAB_FOLDER}"', { LAB_PASS: "s3cr3t", LAB_FOLDER: "raw" });
  expect(secrets.hideInText("login s3cr3t failed in raw")).toBe("login ${LAB_PASS} failed in raw");
});
