import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "mysql2";
import { isLoopback } from "../../../util/loopback.js";
import type { ServerSettings } from "../../database.js";

/**
 * MySQL's default login, `caching_sha2_password`, needs the password itself once after each start of the server. It goes
 * through TLS or the socket, or else encrypted with the server's public key. Someone on the way could answer a request
 * for that key with their own, so it is asked for by default only on this machine.
 */
export function loginOptions({ host = "localhost", user, password, options }: ServerSettings): ConnectionOptions {
  return {
    user,
    password,
    socketPath: host.startsWith("/") ? host : undefined,
    serverPublicKey: options?.serverPublicKey && readFileSync(options.serverPublicKey),
    allowPublicKeyRetrieval: options?.getServerPublicKey ?? isLoopback(host),
  };
}
