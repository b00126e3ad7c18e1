import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { vi } from "vitest";
import type { ServerSettings } from "../../src/db/database.js";
import { openDatabase } from "../../src/db/open.js";

type Engine = ServerSettings["engine"];

const debianPostgresql = "/usr/lib/postgresql";
const folders = [
  ...(process.env.PATH?.split(":") ?? []),
  "/usr/sbin",
  ...(existsSync(debianPostgresql) ? readdirSync(debianPostgresql).map((v) => join(debianPostgresql, v, "bin")) : []),
];
const find = (program: string) => folders.map((folder) => join(folder, program)).find(existsSync) as string;
const programs = { postgresql: ["initdb", "postgres"], mysql: ["mariadb-install-db", "mariadbd"] };

export const canRunServer = (engine: Engine) => [...programs[engine], "openssl"].every(find);

async function listenOnFreePort(server: ReturnType<typeof createServer>) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

/** A server that a test may stop. It asks for a password, and has a certificate for `localhost` that signs itself. */
export async function startOwnServer(engine: Engine) {
  const folder = mkdtempSync(join(tmpdir(), "mafw-server-"));
  const [data, cert, key, setup] = ["data", "cert.pem", "key.pem", "setup"].map((name) => join(folder, name));
  // The servers refuse to run as root.
  const nobody = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
  if (nobody) chownSync(folder, nobody.uid, nobody.gid);
  const how = { ...nobody, cwd: folder };
  const run = (program: string, args: string[]) => execFileSync(find(program), args, { ...how, stdio: "pipe" });
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost".split(" ");
  run("openssl", [...request, "-keyout", key, "-out", cert]);
  chmodSync(key, 0o600);

  const probe = createServer();
  const port = await listenOnFreePort(probe);
  probe.close();
  const password = "s3cret:p@ss/#";
  const database = engine === "mysql" ? "lab" : "postgres";
  const settings: ServerSettings = { engine, host: "localhost", port, user: "lab", password, database };
  let args: string[];
  if (engine === "postgresql") {
    writeFileSync(setup, password);
    run("initdb", [
      "-D",
      data,
      "-U",
      "lab",
      "--pwfile",
      setup,
      "-A",
      "scram-sha-256",
      "-E",
      "UTF8",
      "--no-locale",
      "-N",
    ]);
    args = ["-D", data, "-p", `${port}`, "-h", "127.0.0.1", "-k", folder, "-F", "-l"];
    args.push(`--ssl_cert_file=${cert}`, `--ssl_key_file=${key}`);
  } else {
    const grant = `grant all on *.* to lab@'%' identified by '${password}';`;
    writeFileSync(setup, `create database if not exists lab;\n${grant}\n`);
    const common = ["--no-defaults", `--datadir=${data}`, "--skip-name-resolve", "--innodb-log-file-size=8M"];
    run("mariadb-install-db", [...common, "--skip-test-db"]);
    args = [
      ...common,
      `--port=${port}`,
      "--bind-address=127.0.0.1",
      `--socket=${folder}/socket`,
      `--init-file=${setup}`,
    ];
    args.push(`--ssl-cert=${cert}`, `--ssl-key=${key}`);
  }

  let child: ChildProcess;
  async function start() {
    child = spawn(find(programs[engine][1]), args, { ...how, stdio: "ignore" });
    await vi.waitFor(async () => (await openDatabase(settings)).close(), { timeout: 60_000, interval: 100 });
  }
  async function stop() {
    if (child.kill(engine === "mysql" ? "SIGTERM" : "SIGINT")) await once(child, "exit");
  }
  await start();
  const socket = engine === "mysql" ? join(folder, "socket") : folder;
  return { settings, cert, socket, start, stop, remove: () => stop().then(() => rmSync(folder, { recursive: true })) };
}

/** A loopback proxy whose lines can go dead without either end being told, as when a cable is pulled. */
export async function startProxy(port: number) {
  const sockets: Socket[] = [];
  let acceptsNew = true;
  const server = createServer((near) => {
    sockets.push(near.on("error", () => {}));
    if (!acceptsNew) return;
    const far = connect(port, "127.0.0.1").on("error", () => near.destroy());
    sockets.push(far);
    near.setNoDelay().pipe(far.setNoDelay()).pipe(near);
  });
  return {
    port: await listenOnFreePort(server),
    /** With `all`, new connections get no answer either, until `thaw`. */
    freeze(all = false) {
      acceptsNew = !all;
      for (const socket of sockets) socket.unpipe().pause();
    },
    thaw() {
      acceptsNew = true;
    },
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
