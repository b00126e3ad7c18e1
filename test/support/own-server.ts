import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import type { ServerSettings } from "../../src/db/database.js";
import { openDatabase } from "../../src/db/open.js";
import { findProgram, freePort, listenOnFreePort, serverHome, serverProcess } from "./own-process.js";

type Engine = ServerSettings["engine"];

const programs = { postgresql: ["initdb", "postgres"], mysql: ["mariadb-install-db", "mariadbd"] };

export const canRunServer = (engine: Engine) => [...programs[engine], "openssl"].every(findProgram);

export const urlOf = ({ engine, user, password, port, database }: ServerSettings) =>
  `${engine}://${user}:${encodeURIComponent(password ?? "")}@127.0.0.1:${port}/${database}`;

/** One for `localhost` that signs itself. */
export function makeCertificate(home: ReturnType<typeof serverHome>) {
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => join(home.cwd, name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost".split(" ");
  execFileSync(findProgram("openssl"), [...request, "-keyout", key, "-out", cert], { ...home, stdio: "pipe" });
  chmodSync(key, 0o600);
  return { cert, key };
}

/** A server that a test may stop. It asks for a password, and has a certificate. */
export async function startOwnServer(engine: Engine) {
  const home = serverHome();
  const folder = home.cwd;
  const [data, setup] = ["data", "setup"].map((name) => join(folder, name));
  const run = (program: string, args: string[]) => execFileSync(findProgram(program), args, { ...home, stdio: "pipe" });
  const { cert, key } = makeCertificate(home);
  const port = await freePort();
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

  const tryOut = async () => (await openDatabase(settings)).close();
  const stopSignal = engine === "mysql" ? "SIGTERM" : "SIGINT";
  const { start, stop } = serverProcess([programs[engine][1], ...args], home, stopSignal, tryOut);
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
    /** Both ends are told at once. */
    cut() {
      for (const socket of sockets.splice(0)) socket.destroy();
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
