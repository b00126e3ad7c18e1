const [lineFeed, carriageReturn] = [0x0a, 0x0d];

/**
 * How many of a text's bytes or UTF-16 units make up whole lines. What follows the last line end is half written. A
 * carriage return is a line end by itself, as some instruments write it, even if a line feed may still follow.
 */
export const wholeLinesLength = (codes: Uint8Array | Uint16Array): number =>
  Math.max(codes.lastIndexOf(lineFeed), codes.lastIndexOf(carriageReturn)) + 1;
