import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import type { Sections } from "../steering/sections.js";
import { isLoopback } from "../util/loopback.js";
import { Refusal } from "./refusal.js";

export type DashboardSettings = NonNullable<Sections["Dashboard"]>;

/** A foreign site that points its own name at this machine would otherwise count as the page itself. */
export function checkHost({ headers }: IncomingMessage, { host, allowed_hosts }: DashboardSettings): void {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i.exec(headers.host ?? "") ?? [];
  const name = (bracketed ?? plain ?? "").toLowerCase();
  const open = !isLoopback(host);
  const known = [...allowed_hosts, ...(open ? [host, hostname(), `${hostname()}.local`] : [])];
  if (isLoopback(name) || (open && isIP(name) !== 0) || known.some((other) => other.toLowerCase() === name)) return;
  throw new Refusal(403, "The dashboard does not answer to this host name. Add it to allowed_hosts in [Dashboard].");
}

/**
 * Another site's page can make a visitor's browser send a request here, with the visitor's cookie. The browser then says
 * where it comes from. It sends JSON to another origin only with that origin's consent, which is never given.
 */
export function checkWrite({ headers }: IncomingMessage, { marks }: DashboardSettings): void {
  if (!marks)
    throw new Refusal(403, "The dashboard is read-only. To mark runs in it, set marks = true in [Dashboard].");
  const { origin, host, "sec-fetch-site": site, "content-type": type = "" } = headers;
  // Browsers send Sec-Fetch-Site only to loopback and over TLS. Programs send neither header.
  const isOwn = site ? site === "same-origin" : origin === undefined || origin.replace(/^https?:\/\//, "") === host;
  if (!isOwn) throw new Refusal(403, "The dashboard takes changes only from its own page.");
  if (!/^application\/json\s*(;|$)/i.test(type)) throw new Refusal(415, "The request must be application/json.");
}

const hash = (text: string): Buffer => createHash("sha256").update(text).digest();
const isSame = (given: string | null | undefined, wanted: string): boolean =>
  typeof given === "string" && timingSafeEqual(hash(given), hash(wanted));

/** Returns a cookie to set if the token came in the address, from which it should then be taken. */
export function checkToken(request: IncomingMessage, url: URL, { token }: DashboardSettings): string | undefined {
  if (token === undefined) return undefined;
  // Browsers do not keep cookies apart by port.
  const [name, value] = [`mafw_${request.socket.localPort}`, hash(token).toString("hex")];
  // In a query, a pasted "+" reads as a space.
  if (isSame(url.searchParams.get("token")?.replaceAll(" ", "+"), token))
    return `${name}=${value}; HttpOnly; SameSite=Lax; Path=/; Max-Age=31536000`;
  const { authorization, cookie = "" } = request.headers;
  if (isSame(/^bearer (.*)$/i.exec(authorization ?? "")?.[1], token)) return undefined;
  if (cookie.split(/;\s*/).some((pair) => isSame(pair, `${name}=${value}`))) return undefined;
  throw new Refusal(
    401,
    "This dashboard needs its token. Add ?token=... to the address, or send it as a bearer token.",
  );
}
