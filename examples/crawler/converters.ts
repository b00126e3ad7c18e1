import { type ElementOf, type Scope, TextElementConverter, type Transformer, UserError } from "mafw";

const recordTypes: Record<string, string> = {
  ExperimentalData: "Experiment",
  SimulationData: "Simulation",
  DataAnalysis: "DataAnalysis",
};
const sourcePath = /^\/(\w+)\/(\d{4})_([^/]+)\/(\d{4}-\d\d-\d\d)(?:_([^/]+))?\//;

/** Turns a path in a README's `sources` into a reference to the activity in that folder. */
export class SourceResolver extends TextElementConverter {
  readonly #citing = this.definition.text("scientific_activity") ?? this.definition.missing("scientific_activity");

  override createRecords(scope: Scope, { value }: ElementOf<"text">): void {
    const [, kind = "", year, projectName, date, identifier] = sourcePath.exec(value) ?? [];
    const type = recordTypes[kind];
    if (!type) throw new UserError(`"${value}" is not of the form /ExperimentalData/2024_project/2024-01-31_name/.`);
    // Names of their own, since "Project" here is the citing activity's. Equal identities merge them with the originals.
    const project = scope.record("SourceProject");
    scope.setParents(project, ["Project"]);
    scope.setField(project, "date", year);
    scope.setField(project, "identifier", projectName);
    scope.set("source_date", date);
    scope.set("source_identifier", identifier);
    scope.createRecords({
      Cited: { parents: [type], date: "$source_date", identifier: "$source_identifier", project: "$SourceProject" },
      [this.#citing]: { sources: "+$Cited" },
    });
  }
}

export const kelvin: Transformer = (celsius) => Number((Number(celsius) + 273.15).toFixed(2));
