import { extname } from "node:path";

const imageTypes: Readonly<Record<string, string>> = {
  ".png": "image/png",
  ".svg": "image/svg+xml",
  ".jpg": "image/jpeg",
  ".jpeg": "image/jpeg",
  ".gif": "image/gif",
  ".webp": "image/webp",
};

/** Undefined for a file that is offered for download instead of being shown. */
export const imageTypeOf = (path: string): string | undefined => imageTypes[extname(path).toLowerCase()];
