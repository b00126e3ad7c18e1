const temperatures = [100, 150, 200, 250, 300];

/** The tutorial's bad run: this sample had not yet cooled down. */
const badRun = { name: "ruby2_200K.csv", kelvin: 275 };

const notes = `Simulated emission spectra of ruby, for mafw's tutorial.
Each name gives the sample and its temperature.
The cryostat may not have settled for ${badRun.name}.
`;

/** Normal deviates that are the same on every run, so that the tutorial can show its numbers. */
function noise(seed: number): () => number {
  let state = seed;
  const uniform = (): number => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

/** As ruby warms up, its line moves to the red and broadens. */
function spectrum(sample: number, kelvin: number): string {
  const center = 693.2 + 0.15 * sample + 0.9 * (kelvin / 300) ** 3;
  const gamma = 0.12 + 0.25 * (kelvin / 300) ** 2;
  const normal = noise(104729 * (1000 * sample + kelvin));
  const lines = Array.from({ length: 201 }, (_, pixel) => {
    const wavelength = 692 + pixel * 0.02;
    const mean = 50 + (300 - 30 * sample) / gamma / (1 + ((wavelength - center) / gamma) ** 2);
    return `${wavelength.toFixed(2)},${Math.round(mean + Math.sqrt(mean) * normal())}\n`;
  });
  return `Wavelength (nm),Counts\n${lines.join("")}`;
}

function series(sample: number): Record<string, string> {
  return Object.fromEntries(
    temperatures.map((kelvin) => {
      const name = `ruby${sample}_${kelvin}K.csv`;
      return [name, spectrum(sample, name === badRun.name ? badRun.kelvin : kelvin)];
    }),
  );
}

/** The tutorial's files by name: two samples and a note, and with `more` a third sample. */
export function sampleSpectra(more: boolean): Record<string, string> {
  return { "notes.txt": notes, ...series(1), ...series(2), ...(more ? series(3) : {}) };
}
