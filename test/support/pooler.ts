import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ServerSettings } from "../../src/db/database.js";
import { openDatabase } from "../../src/db/open.js";
import { findProgram, freePort, serverHome, serverProcess } from "./own-process.js";

export const canRunPooler = () => Boolean(findProgram("pgbouncer"));

/** PgBouncer in session mode, in front of a server on this machine. `more` are lines of its configuration. */
export async function startPooler(server: ServerSettings, more = "") {
  const home = serverHome();
  const settings = { ...server, port: await freePort() };
  writeFileSync(join(home.cwd, "users"), `"${server.user}" "${server.password}"\n`);
  const configuration = `[databases]
* = host=127.0.0.1 port=${server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${settings.port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = session
server_login_retry = 1
${more}
`;
  writeFileSync(join(home.cwd, "pgbouncer.ini"), configuration);
  const tryOut = async () => (await openDatabase(settings)).close();
  // Which gentler signal waits for the clients depends on its version.
  const { start, stop } = serverProcess(["pgbouncer", "pgbouncer.ini"], home, "SIGKILL", tryOut);
  await start();
  return { settings, start, stop, remove: () => stop().then(() => rmSync(home.cwd, { recursive: true })) };
}
