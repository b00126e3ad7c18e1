metadata:
  crawler-version: 0.11.0
  Converters:
    SourceResolver: { package: scifolder.converters.sources, converter: SourceResolver }
  Transformers:
    kelvin: { package: lab.units, function: kelvin }
---
Definitions:
  project: &project
    type: Directory
    match: (?P<year>\d{4})_(?P<project>.+)
    records:
      Project: { date: $year, identifier: $project }
  activity: &activity
    type: Directory
    match: (?P<date>\d{4}-\d\d-\d\d)_(?P<identifier>.+)

Root:
  type: Directory
  match: data
  subtree:
    Experiments:
      type: Directory
      match: ExperimentalData
      subtree:
        ProjectFolder:
          <<: *project
          subtree:
            ExperimentFolder:
              <<: *activity
              records:
                Experiment: { date: $date, identifier: $identifier, project: $Project }
              subtree:
                Readme:
                  type: MarkdownFile
                  match: README\.md$
                  subtree:
                    Sample:
                      type: TextElement
                      match_name: sample
                      match_value: (?P<sample>.+)
                      records:
                        Experiment: { sample: $sample }
                    Temperature:
                      type: TextElement
                      match_name: temperature
                      match_value: (?P<celsius>-?[\d.]+) *°C
                      transform:
                        convert: { in: $celsius, out: $kelvin, functions: [kelvin: {}] }
                      records:
                        Experiment:
                          temperature: { value: $kelvin, unit: K }
                Sweep:
                  type: SimpleFile
                  match: .*\.csv$
                  records:
                    File: { role: File, path: $Sweep, file: $Sweep.path, experiment: $Experiment }
    Analyses:
      type: Directory
      match: DataAnalysis
      subtree:
        ProjectFolder:
          <<: *project
          subtree:
            AnalysisFolder:
              <<: *activity
              records:
                DataAnalysis: { date: $date, identifier: $identifier, project: $Project }
              subtree:
                Readme:
                  type: MarkdownFile
                  match: README\.md$
                  subtree:
                    Sources:
                      type: ListElement
                      match_name: sources
                      subtree:
                        Source: { type: SourceResolver, scientific_activity: DataAnalysis }
