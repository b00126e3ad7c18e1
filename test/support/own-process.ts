import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync } from "node:fs";
import { type AddressInfo, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const debianPostgresql = "/usr/lib/postgresql";

export function findProgram(program: string) {
  const folders = [
    ...(process.env.PATH?.split(":") ?? []),
    "/usr/sbin",
    ...(existsSync(debianPostgresql) ? readdirSync(debianPostgresql).map((v) => join(debianPostgresql, v, "bin")) : []),
  ];
  return folders.map((folder) => join(folder, program)).find(existsSync) as string;
}

export async function listenOnFreePort(server: Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

export async function freePort() {
  const probe = createServer();
  return listenOnFreePort(probe).finally(() => probe.close());
}

/** A new folder, and the options that run a program in it. The servers refuse to run as root. */
export function serverHome() {
  const cwd = mkdtempSync(join(tmpdir(), "mafw-server-"));
  const nobody = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
  if (nobody) chownSync(cwd, nobody.uid, nobody.gid);
  return { ...nobody, cwd };
}

/** A server that has started once `tryOut` succeeds. */
export function serverProcess(
  [program, ...args]: string[],
  home: ReturnType<typeof serverHome>,
  stopSignal: NodeJS.Signals,
  tryOut: () => Promise<unknown>,
) {
  let child: ChildProcess;
  async function stop() {
    if (child.kill(stopSignal)) await once(child, "exit");
  }
  async function start() {
    child = spawn(findProgram(program), args, { ...home, stdio: "ignore" });
    for (const deadline = Date.now() + 60_000; ; await sleep(100)) {
      try {
        return void (await tryOut());
      } catch (cause) {
        if (child.exitCode === null && Date.now() < deadline) continue;
        await stop();
        throw new Error(`${program} did not start.`, { cause });
      }
    }
  }
  return { start, stop };
}
