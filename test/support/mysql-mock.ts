import { createHash, generateKeyPairSync, privateDecrypt, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { onTestFinished } from "vitest";
import { listenOnFreePort } from "./own-process.js";

export interface MockOptions {
  password: string;
  version?: string;
  /** Listens there, and on no port. */
  socket?: string;
  /** Paths of PEM files. It then refuses logins without TLS, as with `require_secure_transport`. */
  tls?: { cert: string; key: string };
}

const bytes = (...parts: (string | number[] | Buffer)[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const counted = (text: string) => bytes([Buffer.byteLength(text)], text);
const uint16 = (value: number) => [value & 255, value >> 8];
const sha256 = (...parts: (string | Buffer)[]) =>
  createHash("sha256")
    .update(bytes(...parts))
    .digest();
const xor = (data: Buffer, key: Buffer) => Buffer.from(data.map((byte, at) => byte ^ key[at % key.length]));

const ok = bytes([0, 0, 0, 2, 0, 0, 0]);
const endOfList = bytes([0xfe, 0, 0, 2, 0]);
const failure = (number: number, state: string, message: string) => bytes([0xff], uint16(number), `#${state}`, message);
const capability = { withDatabase: 8, protocol41: 0x200, tls: 0x800, secureConnection: 0x8000, plugins: 0x80000 };
const [fastLoginSucceeded, needsPassword, requestsKey] = [3, 4, 2];

let keys: { publicKey: string; privateKey: string } | undefined;
export const serverKeys = () =>
  (keys ??= generateKeyPairSync("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  }));

/** MySQL's packets: three bytes of length, a number in the exchange, and the payload. */
class Packets {
  #number = 0;
  constructor(public socket: Socket) {}

  async read() {
    const header = await this.#take(4);
    this.#number = header[3] + 1;
    return this.#take(header.readUIntLE(0, 3));
  }

  write(...payloads: Buffer[]) {
    for (const payload of payloads) this.socket.write(bytes(uint16(payload.length), [0, this.#number++], payload));
  }

  async #take(length: number): Promise<Buffer> {
    for (; ; await once(this.socket, "readable")) {
      const data = this.socket.read(length);
      if (data) return data;
    }
  }
}

function greeting({ version = "8.4.3", tls }: MockOptions, nonce: Buffer) {
  const flags = Object.values(capability).reduce((all, one) => all | one) & ~(tls ? 0 : capability.tls);
  const settings = bytes(uint16(flags & 0xffff), [255], uint16(2), uint16(flags >> 16), [21], Buffer.alloc(10));
  const [start, rest] = [nonce.subarray(0, 8), nonce.subarray(8)];
  return bytes([10], `${version}\0`, [7, 0, 0, 0], start, [0], settings, rest, [0], "caching_sha2_password\0");
}

function oneRow(values: (string | number)[]) {
  const column = (value: string | number, at: number) => {
    const type = typeof value === "number" ? 8 : 253;
    return bytes(...["def", "", "", "", `c${at}`, ""].map(counted), [12, 255, 0, 0, 1, 0, 0, type, 0, 0, 0, 0, 0]);
  };
  return [
    bytes([values.length]),
    ...values.map(column),
    endOfList,
    bytes(...values.map(String).map(counted)),
    endOfList,
  ];
}

/**
 * A server that logs clients in as MySQL 8 and 9 do by default, with `caching_sha2_password`. It runs no SQL, and has
 * answers only for the statements that set a connection up and take a lock.
 */
export async function startMysqlMock(options: MockOptions) {
  /** How each login went that succeeded. */
  const logins: ("cached" | "plain" | "asked for the key" | "knew the key")[] = [];
  const statements: string[] = [];

  async function logIn(line: Packets) {
    const nonce = Buffer.from(randomBytes(10).toString("hex"));
    line.write(greeting(options, nonce));
    let response = await line.read();
    if (options.tls) {
      if (!(response.readUInt32LE(0) & capability.tls))
        return failure(3159, "HY000", "Insecure transport is prohibited.");
      const [cert, key] = [readFileSync(options.tls.cert), readFileSync(options.tls.key)];
      line.socket = new TLSSocket(line.socket, { isServer: true, cert, key }).on("error", () => {});
      response = await line.read();
    }
    const afterUser = response.indexOf(0, 32) + 1;
    const proof = response.subarray(afterUser + 1, afterUser + 1 + response[afterUser]);
    const hashed = sha256(options.password);
    if (logins.length > 0 && proof.equals(xor(hashed, sha256(sha256(hashed), nonce)))) {
      line.write(bytes([1, fastLoginSucceeded]));
      logins.push("cached");
      return ok;
    }

    line.write(bytes([1, needsPassword]));
    let password = await line.read();
    let how: (typeof logins)[number] = "plain";
    if (!options.socket && !options.tls) {
      how = password.equals(bytes([requestsKey])) ? "asked for the key" : "knew the key";
      if (how === "asked for the key") {
        line.write(bytes([1], serverKeys().publicKey));
        password = await line.read();
      }
      password = xor(privateDecrypt(serverKeys().privateKey, password), nonce);
    }
    if (String(password) !== `${options.password}\0`) return failure(1045, "28000", "Access denied for user 'lab'");
    logins.push(how);
    return ok;
  }

  function answer(sql: string) {
    statements.push(sql);
    if (sql.startsWith("select version()")) return oneRow([options.version ?? "8.4.3", 7, 2 ** 26, 1, "lab"]);
    if (sql === "SELECT @@character_set_client") return oneRow(["utf8mb4"]);
    if (sql.startsWith("select get_lock(")) return oneRow([1]);
    if (sql.startsWith("create trigger")) return [failure(1419, "HY000", "You do not have the SUPER privilege")];
    return [/^set /i.test(sql) ? ok : failure(1064, "42000", "The mock has no answer.")];
  }

  async function serve(line: Packets) {
    const verdict = await logIn(line);
    line.write(verdict);
    const isQuery = (packet: Buffer) => packet[0] === 3;
    if (verdict === ok)
      for (let packet = await line.read(); isQuery(packet); packet = await line.read())
        line.write(...answer(String(packet.subarray(1))));
    line.socket.end();
  }

  const server = createServer((socket) => {
    serve(new Packets(socket.on("error", () => {}))).catch(() => socket.destroy());
  });
  onTestFinished(() => void server.close());
  if (options.socket) await once(server.listen(options.socket), "listening");
  return { port: options.socket ? undefined : await listenOnFreePort(server), logins, statements };
}
