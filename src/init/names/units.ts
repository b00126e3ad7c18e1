/** Something that names give with a unit. */
export interface Quantity {
  readonly name: string;
  /** From the smallest to the largest: its size, then its spellings, the proper one first. */
  readonly units: readonly (readonly [size: number, ...spellings: string[]])[];
  /** What may stand before the number as its symbol: `T4K`, `Vg5V`. */
  readonly symbol?: RegExp;
  readonly signed?: boolean;
  /** Whether powers of ten are usual. */
  readonly exponent?: boolean;
}

export interface Unit {
  readonly quantity: Quantity;
  readonly size: number;
  readonly proper: string;
}

const prefixes: Readonly<Record<string, number>> = {
  p: 1e-12,
  n: 1e-9,
  µ: 1e-6,
  m: 1e-3,
  "": 1,
  k: 1e3,
  M: 1e6,
  G: 1e9,
};

function prefixed(list: string, proper: string, ...others: string[]): Quantity["units"] {
  return list.split(",").map((prefix) => {
    const written = prefix === "µ" ? ["µ", "u", "μ"] : [prefix];
    return [prefixes[prefix] as number, ...[proper, ...others].flatMap((base) => written.map((start) => start + base))];
  });
}

const temperatureSymbol = /^(?:T[a-z]{0,3}|[Tt]emp(?:erature)?)$/;

export const celsius: Quantity = {
  name: "temperature",
  units: [[1, "°C", "degC", "degc", "DegC", "deg_C", "oC", "ºC", "℃", "dC", "Celsius", "celsius"]],
  symbol: temperatureSymbol,
  signed: true,
};

/** A plain `C` is either. */
export const celsiusOrRate: Quantity = { name: "rate", units: [[1, "C"]], symbol: /^(?:T|temp|rate)$/i, signed: true };

const quantities: readonly Quantity[] = [
  celsius,
  celsiusOrRate,
  { name: "temperature", units: prefixed("m,", "K"), symbol: temperatureSymbol },
  { name: "temperature", units: [[1, "°F", "degF"]], symbol: temperatureSymbol, signed: true },
  { name: "voltage", units: prefixed("µ,m,,k", "V"), symbol: /^(?:[VU][a-z]{0,4}|E|bias|gate)$/, signed: true },
  { name: "amplitude", units: prefixed("m,", "Vpp") },
  { name: "scan_rate", units: prefixed("m,", "V/s", "Vs", "Vps", "Vs-1", "V_s", "V-s", "Vpers") },
  { name: "current", units: prefixed("p,n,µ,m,", "A"), symbol: /^I[a-z]{0,3}$/, signed: true },
  { name: "field", units: prefixed("µ,m,", "T"), symbol: /^[BH][xyz]?$/, signed: true },
  { name: "field", units: prefixed(",k", "Oe"), symbol: /^[BH][xyz]?$/, signed: true },
  { name: "power", units: prefixed("n,µ,m,,k", "W"), symbol: /^P$/ },
  { name: "power", units: [[1, "dBm"]], symbol: /^P$/, signed: true },
  { name: "level", units: [[1, "dB"]], signed: true },
  { name: "frequency", units: prefixed(",k,M,G", "Hz", "hz"), symbol: /^(?:f|freq)$/ },
  { name: "resistance", units: prefixed("m,,k,M", "Ω", "Ohm", "ohm"), symbol: /^R$/ },
  { name: "capacitance", units: prefixed("p,n,µ", "F") },
  { name: "energy", units: prefixed("m,,k,M,G", "eV"), symbol: /^E$/ },
  { name: "energy", units: prefixed("n,µ,m", "J"), symbol: /^E$/ },
  { name: "wavelength", units: [[1, "nm"]], symbol: /^(?:exc?|em|wl|lambda)$/i },
  { name: "length", units: [...prefixed("µ,m", "m"), [0.01, "cm"]], symbol: /^[xyzdLWXYZ]$/, signed: true },
  { name: "concentration", units: prefixed("p,n,µ,m,", "M"), symbol: /^(?:c|conc)$/, exponent: true },
  { name: "concentration", units: prefixed("n,µ,m", "g/mL", "gmL", "gml") },
  { name: "concentration", units: prefixed("µ,m", "g/L", "gL") },
  {
    name: "concentration",
    units: [
      [1e-3, "ppb"],
      [1, "ppm"],
    ],
  },
  { name: "percent", units: [[1, "%", "pct", "percent", "pc"]] },
  { name: "humidity", units: [[1, "%", "%RH", "RH"]] },
  { name: "soc", units: [[1, "%", "%SOC", "SOC", "SoC", "soc"]] },
  { name: "volume", units: prefixed("n,µ,m", "L", "l") },
  { name: "mass", units: prefixed("µ,m,,k", "g") },
  { name: "force", units: prefixed("m,k", "N"), signed: true },
  { name: "pressure", units: prefixed("m,", "bar"), symbol: /^[pP]$/, exponent: true },
  { name: "pressure", units: prefixed(",k,M,G", "Pa"), symbol: /^[pP]$/, exponent: true },
  { name: "pressure", units: prefixed("m,", "Torr", "torr"), symbol: /^[pP]$/, exponent: true },
  { name: "pressure", units: [[1, "psi"]] },
  { name: "flow", units: [[1, "sccm"]] },
  { name: "speed", units: [[1, "rpm", "RPM"]] },
  { name: "angle", units: [[1, "°", "deg", "degree", "degrees"]], symbol: /^(?:theta|phi|angle)$/, signed: true },
  { name: "magnification", units: [[1, "x", "X"]] },
  {
    name: "duration",
    units: [
      ...prefixed("p,n,µ,m", "s"),
      [1, "s", "sec"],
      [60, "min", "mins"],
      [3600, "h", "hr", "hrs", "hour", "hours"],
      [86_400, "d", "day", "days"],
    ],
    symbol: /^(?:t|exp|delay)$/,
  },
];

/** By spelling. Where two quantities share one, the first has it. */
export const units: ReadonlyMap<string, Unit> = new Map(
  quantities
    .toReversed()
    .flatMap((quantity) =>
      quantity.units.flatMap(([size, ...spellings]) =>
        spellings.map((spelling) => [spelling, { quantity, size, proper: spellings[0] as string }] as const),
      ),
    ),
);

/** The usual spellings of the next smaller and larger unit, which a later file may well use. */
export function neighboursOf({ quantity, size }: Unit): string[] {
  const at = quantity.units.findIndex(([other]) => other === size);
  return [quantity.units[at - 1], quantity.units[at + 1]].flatMap((unit) => {
    const [, ...spellings] = unit ?? [0];
    return spellings.find((spelling) => /^[A-Za-z]+$/.test(spelling)) ?? [];
  });
}
