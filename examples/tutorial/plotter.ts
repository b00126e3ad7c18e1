import { BasePlotter, type PlotSettings, pathParam } from "mafw";

export class PlugPlotter extends BasePlotter.with({
  description: "Compares the detectors.",
  sql: `select exposure, value, name as detector_name
        from data
        join input_file on input_file.file_pk = data.file_id
        join detector on detector.detector_id = input_file.detector_id`,
  parameters: { output_plot_path: pathParam("output.png", "Where the plot goes.") },
}) {
  override configure(): PlotSettings {
    return {
      x: "exposure",
      y: "value",
      hue: "detector_name",
      x_label: "Exposure (h)",
      y_label: "Value",
      legend_title: "Detector type",
      title: "Response of the detectors",
      output: this.params.output_plot_path,
    };
  }
}
