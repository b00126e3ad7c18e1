// Writes TDMS segments by NI's description of the format, since only LabVIEW and its drivers have the real writer.

export interface TdmsObject {
  path: string;
  /** The type's code and the values in a chunk. "same" repeats the last index; without one, the object has no values. */
  index?: [type: number, count: number, bytes?: number] | "same" | Buffer;
  properties?: Record<string, string | number>;
}

export const flags = { metadata: 2, newList: 4, rawData: 8, interleaved: 32, bigEndian: 64, daqmx: 128 };

export function numbers(kind: "Int16" | "UInt32" | "Double" | "BigUInt64", values: (number | bigint)[], order = "LE") {
  const size = { Int16: 2, UInt32: 4, Double: 8, BigUInt64: 8 }[kind];
  const bytes = Buffer.alloc(size * values.length);
  for (const [at, value] of values.entries()) bytes[`write${kind}${order}`](value, at * size);
  return bytes;
}

export function segment(objects: TdmsObject[], data: Buffer[], given = flags.newList, length?: bigint) {
  const order = given & flags.bigEndian ? "BE" : "LE";
  const counts = (...values: number[]) => numbers("UInt32", values, order);
  const wide = (...values: (number | bigint)[]) => numbers("BigUInt64", values.map(BigInt), order);
  const text = (value: string) => [counts(Buffer.byteLength(value)), Buffer.from(value)];
  const indexOf = (index: TdmsObject["index"]) => {
    if (!Array.isArray(index)) return [Buffer.isBuffer(index) ? index : counts(index ? 0 : 0xffffffff)];
    return [counts(index.length > 2 ? 28 : 20, index[0], 1), wide(...(index.slice(1) as number[]))];
  };
  const described = objects.flatMap(({ path, index, properties = {} }) => [
    ...text(path),
    ...indexOf(index),
    counts(Object.keys(properties).length),
    ...Object.entries(properties).flatMap(([name, value]) => [
      ...text(name),
      ...(typeof value === "string"
        ? [counts(0x20), ...text(value)]
        : [counts(0x0a), numbers("Double", [value], order)]),
    ]),
  ]);
  const metadata = Buffer.concat(objects.length > 0 ? [counts(objects.length), ...described] : []);
  const body = Buffer.concat([metadata, ...data]);
  const all = given | (objects.length > 0 ? flags.metadata : 0) | (data.length > 0 ? flags.rawData : 0);
  return Buffer.concat([
    Buffer.from("TDSm"),
    numbers("UInt32", [all]),
    counts(4713),
    wide(length ?? body.length, metadata.length),
    body,
  ]);
}

const wave = { wf_start_offset: -0.1, wf_increment: 0.1, unit_string: "V" };

/** Two channels over three segments: with two chunks, without a header, and with one channel only. */
export const waveforms = Buffer.concat([
  segment(
    [
      { path: "/", properties: { operator: "Zoë" } },
      { path: "/'Ann''s run'/'U'", index: [0x0a, 1], properties: wave },
      { path: "/'Ann''s run'/'N'", index: [2, 1], properties: wave },
    ],
    [numbers("Double", [1.5]), numbers("Int16", [-1]), numbers("Double", [2.5]), numbers("Int16", [-2])],
  ),
  segment([], [numbers("Double", [3.5]), numbers("Int16", [-3])], 0),
  segment(
    [{ path: "/'Ann''s run'/'N'" }, { path: "/'Ann''s run'/'U'", index: "same" }],
    [numbers("Double", [4.5, 5.5])],
    0,
  ),
]);

/** 2025-03-14T10:00:00.25Z and a string for each of two events. */
export const events = segment(
  [
    { path: "/'Events'/'At'", index: [0x44, 2] },
    { path: "/'Events'/'What'", index: [0x20, 2, 15] },
  ],
  [numbers("BigUInt64", [2n ** 62n, 3_824_791_200n, 0n, 0n]), numbers("UInt32", [3, 7]), Buffer.from("007Zoë")],
);

/** Two channels of 16 bits in one buffer of DAQmx, the second of them with a scale of the given type. */
export function daqmx(scaleType = "Linear") {
  const index = (offset: number) => numbers("UInt32", [0x1269, 0xffffffff, 1, 2, 0, 1, 3, 0, offset, 0, 0, 1, 4]);
  const properties = {
    NI_Number_Of_Scales: 2,
    "NI_Scale[1]_Scale_Type": scaleType,
    "NI_Scale[1]_Linear_Slope": 0.5,
    "NI_Scale[1]_Linear_Y_Intercept": 1,
    "NI_Scale[1]_Linear_Input_Source": 0,
  };
  const channels = [
    { path: "/'g'/'raw'", index: index(0) },
    { path: "/'g'/'scaled'", index: index(2), properties },
  ];
  return segment(channels, [numbers("Int16", [1, 10, 2, -20, 3, 30])], flags.newList | flags.daqmx);
}
