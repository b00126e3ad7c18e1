/** The name that a file has after it is gzipped in place, or unpacked. */
export const gzipTwin = (name: string): string => (name.endsWith(".gz") ? name.slice(0, -3) : `${name}.gz`);
