import { crc32, deflateRawSync } from "node:zlib";

export interface Member {
  name: string | Buffer;
  content: string | Buffer;
  extra?: Buffer;
}

const numbers = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);

/** A zip archive whose names are never flagged as UTF-8. */
export function zip(files: Record<string, string | Buffer> | Member[]) {
  const members: Member[] = Array.isArray(files)
    ? files
    : Object.entries(files).map(([name, content]) => ({ name, content }));
  const [local, central] = [[] as Buffer[], [] as Buffer[]];
  for (const { name, content, extra = Buffer.alloc(0) } of members) {
    const packed = deflateRawSync(content);
    const shared = numbers(20, 8, 0, 0, 0, 0, 0, 0).subarray(0, 26);
    shared.writeUInt32LE(crc32(content), 10);
    shared.writeUInt32LE(packed.length, 14);
    shared.writeUInt32LE(Buffer.byteLength(content), 18);
    shared.writeUInt16LE(Buffer.byteLength(name), 22);
    shared.writeUInt16LE(extra.length, 24);
    const offset = numbers(Buffer.concat(local).length);
    central.push(Buffer.from("PK\x01\x02\0\0"), shared, Buffer.alloc(10), offset, Buffer.from(name), extra);
    local.push(Buffer.from("PK\x03\x04"), shared, Buffer.from(name), extra, packed);
  }
  const [body, directory] = [Buffer.concat(local), Buffer.concat(central)];
  return Buffer.concat([body, directory, numbers(0x06054b50, 0, 0, directory.length, body.length), Buffer.alloc(2)]);
}
