import type { Estimate } from "../../fit/fit-points.js";
import type { Model } from "../../fit/model.js";
import { type Column, type ColumnHeading, columnOf, titleOf } from "../../plot/column.js";
import { compose } from "../../plot/compose.js";
import type { Drawing } from "../../plot/drawing.js";
import type { Figure } from "../../plot/figure.js";
import { Frame } from "../../plot/frame.js";
import { fitted } from "../../plot/kinds/fitted.js";
import { Scene } from "../../plot/scene.js";
import type { PlotSettings } from "../../plot/settings.js";
import { formatNumber, superscript } from "../../plot/ticks.js";
import type { FitData } from "./fit-data.js";
import { type FittedGroup, timeText, unitIn } from "./fit-table.js";

export interface FitPicture {
  readonly model: Model;
  readonly data: FitData;
  readonly isWeighted: boolean;
  /** Several get a colour each. */
  readonly fits: readonly FittedGroup[];
  readonly settings: PlotSettings;
}

export interface FitDrawing {
  readonly scene: Scene;
  readonly drawing: Drawing;
}

export function fitFigure(picture: FitPicture, remark: (text: string) => void): Figure | undefined {
  const drawn = fitDrawing(picture, remark);
  return drawn && { spec: compose(drawn.scene, drawn.drawing) };
}

/** Data, curves and residuals. Undefined if log axes leave nothing to draw. */
export function fitDrawing(picture: FitPicture, remark: (text: string) => void): FitDrawing | undefined {
  const { model, data, isWeighted, fits } = picture;
  const [first] = fits as [FittedGroup];
  const cells = <T>(of: (fit: FittedGroup, at: number, place: number) => T): T[] =>
    fits.flatMap((fit, place) => Array.from(fit.points.x, (_, at) => of(fit, at, place)));
  // Fixed names, so that x, y and `by` may name the same column. The labels keep the real ones.
  const column = (name: string, heading: ColumnHeading, values: Iterable<unknown>): Column =>
    columnOf({ name, label: titleOf(heading), unit: heading.unit }, values);
  const places = cells(({ points, since }, at) =>
    since === undefined ? points.x[at] : since + 1000 * (points.x[at] as number),
  );
  const columns: Column[] = [
    { ...column("x", data.x, places), type: first.since === undefined ? "number" : "time" },
    column(
      "y",
      data.y,
      cells(({ points }, at) => points.y[at]),
    ),
    columnOf(
      { name: "error" },
      cells(({ points }, at) => 1 / (points.weights[at] as number)),
    ),
    columnOf(
      { name: "fit" },
      cells((_, __, place) => place),
    ),
    columnOf(
      { name: "group" },
      cells(({ key }) => (key.length === 1 ? key[0] : key.map((value) => value ?? "(none)").join(", "))),
    ),
  ];
  const settings: PlotSettings = {
    x: "x",
    y: "y",
    ...(isWeighted && { y_error: "error" }),
    ...(fits.length > 1 && { hue: "group", legend_title: data.by.map(titleOf).join(", ") }),
    ...picture.settings,
  };
  const scene = new Scene(new Frame(columns, places.length), settings, remark);
  if (scene.data.length === 0) return undefined;
  const drawing = fitted(scene, (row) => {
    const { result, since } = fits[scene.data.column("fit").values[row] as number] as FittedGroup;
    return (x) => result.at(since === undefined ? x : (x - since) / 1000);
  });
  const caption = [`y = ${model.equation}`, ...(fits.length === 1 ? summaryOf(picture, first) : [])].join("\n");
  return { scene, drawing: { ...drawing, caption } };
}

function summaryOf({ model, data, isWeighted }: FitPicture, { result, since, points }: FittedGroup): string[] {
  // Lines break between the statements, not within one.
  const listed = (statements: readonly (string | false)[]): string =>
    statements.flatMap((text) => (text ? text.trim().replaceAll(" ", "\u00a0") : [])).join(", ");
  const values = model.parameters.map(
    ({ name, dimension }, at) =>
      `${name} = ${withError(result.estimates[at] as Estimate)} ${unitIn(data, dimension) ?? ""}`,
  );
  const { reducedChiSquared, rSquared, origin } = result;
  return [
    listed([
      ...values,
      since === undefined ? origin !== undefined && `x0 = ${origin}` : `x in seconds after ${timeText(since, data)}`,
      isWeighted && Number.isFinite(reducedChiSquared) && `reduced χ² = ${formatNumber(reducedChiSquared, 3)}`,
      Number.isFinite(rSquared) && `R² = ${rSquared.toFixed(4)}`,
      `n = ${points.x.length}`,
    ]),
  ];
}

/** The error to two digits, and the value to the same place: `(1.250 ± 0.031)×10⁻¹²`. */
export function withError({ value, error }: Estimate): string {
  if (!(error > 1e-14 * Math.abs(value) && Number.isFinite(error))) return formatNumber(value, 6);
  const powerOf = (size: number): number => Number(size.toExponential(1).split("e")[1]);
  const [largest, last] = [powerOf(Math.max(Math.abs(value), error)), powerOf(error) - 1];
  const power = largest < -3 || (largest >= 5 && last > 0) ? largest : 0;
  const [centre, spread] = [value, error].map((part) =>
    (part / 10 ** power).toFixed(Math.max(0, power - last)).replace("-", "−"),
  );
  return power === 0 ? `${centre} ± ${spread}` : `(${centre} ± ${spread})×10${superscript(power)}`;
}
