// Simulated measurements for the gallery. They are the same on every run.
let state = 1;

function uniform() {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
}

const normal = (mean = 0, deviation = 1) =>
  mean + deviation * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const peak = (x, centre, width) => Math.exp(-0.5 * ((x - centre) / width) ** 2);

/** Each table has its headers, its units and its rows. */
export const tables = {
  sensor: [
    ["Batch", "Coating", "Thickness", "Gain", "Noise"],
    ["", "", "µm", "dB", "µV"],
    ["A", "B", "C"].flatMap((batch, b) =>
      times([70, 56, 44][b], () => {
        const coated = uniform() < 0.45;
        const thickness = normal(300 + 12 * b, 14);
        const gain = normal(8 + 0.06 * thickness + (coated ? 2.4 : 0), 0.7);
        return [
          batch,
          coated ? "nitride" : "oxide",
          thickness,
          gain,
          Math.exp(normal(2 + 0.2 * b - 0.3 * coated, 0.3)),
        ];
      }),
    ),
  ],
  diode: [
    ["Temperature", "Bias", "Current"],
    ["K", "V", "A"],
    [250, 300, 350].flatMap((kelvin) =>
      times(60, (at) => {
        const [bias, thermal] = [0.02 + at / 100, 1.6 * 8.617e-5 * kelvin];
        return [kelvin, bias, 20 * Math.exp(-1.12 / thermal) * Math.expm1(bias / thermal) * normal(1, 0.04)];
      }),
    ),
  ],
  growth: [
    ["Medium", "Time", "Absorbance"],
    ["", "h", "AU"],
    ["glucose", "lactose"].flatMap((medium, m) =>
      times(13 * 6, (at) => {
        const hours = 2 * (at % 13);
        return [
          medium,
          hours,
          (1.4 - 0.3 * m) / (1 + Math.exp((8 + 5 * m + normal(0, 0.9) - hours) / 2)) + normal(0.05, 0.03),
        ];
      }),
    ),
  ],
  decay: [
    ["Delay", "Rate", "Error"],
    ["ms", "kHz", "kHz"],
    times(14, (at) => {
      const rate = 90 * Math.exp(-(at + 1) / 5);
      return [5 * (at + 1), normal(rate, 0.7 * Math.sqrt(rate)), 0.7 * Math.sqrt(rate)];
    }),
  ],
  pulse: [
    ["Detector", "Energy"],
    ["", "keV"],
    times(6000, (at) => {
      const energy = uniform() < 0.55 ? normal(662, at % 2 ? 45 : 20) : normal(330, 85);
      return [at % 2 ? "NaI" : "LaBr₃", energy];
    }),
  ],
  beam: [
    ["X", "Y", "Intensity"],
    ["mm", "mm", "mW"],
    times(41 * 31, (at) => {
      const [x, y] = [((at % 41) - 20) / 4, (Math.floor(at / 41) - 15) / 4];
      return [
        x,
        y,
        12 * peak(x, -0.8, 1.5) * peak(y, 0, 1.1) + 5 * peak(x, 2.6, 0.7) * peak(y, 1.6, 0.7) + normal(0.4, 0.12),
      ];
    }),
  ],
  cryostat: [
    ["Time", "Stage", "Shield"],
    ["", "K", "K"],
    times(50_000, (at) => [
      new Date(Date.UTC(2025, 2, 3, 8) + 3000 * at).toISOString().slice(0, 19),
      normal(4 + 290 * Math.exp(-at / 7000), 0.4) + (at === 38_000 ? 110 : 0),
      normal(48 + 246 * Math.exp(-at / 11_000), 0.9),
    ]),
  ],
};

export function toCsv([headers, units, rows]) {
  const cell = (value) => (typeof value === "number" ? Number(value.toPrecision(6)) : value);
  const lines = [headers, units.map((unit) => `[${unit}]`), ...rows.map((row) => row.map(cell))];
  return `${lines.join("\n")}\n`;
}
