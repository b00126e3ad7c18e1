# <kind>/<year>_<project>/<date>_<identifier>/README.md, where <kind> is ExperimentalData, SimulationData or
# DataAnalysis. Gives the tables project, experiment, simulation, dataanalysis, person and file.
metadata:
  crawler-version: 0.11.0
  macros:
    - !defmacro
      name: Kind
      params: { folder: null, type: null }
      definition:
        ${folder}:
          type: Directory
          match: ${folder}$$
          subtree:
            ProjectFolder:
              type: Directory
              match: (?P<year>\d{4})_(?P<project>.+)
              records:
                Project: { name: $project, year: $year }
              subtree:
                ActivityFolder:
                  type: Directory
                  match: (?P<date>\d{4}-\d\d-\d\d)(_(?P<identifier>.+))?$$
                  records:
                    Activity:
                      parents: ["${type}"]
                      date: $date
                      identifier: $identifier
                      project: $Project
                  subtree:
                    Readme:
                      type: MarkdownFile
                      match: (?i)readme\.md$$
                      subtree:
                        Responsible: &responsible
                          type: TextElement
                          match_name: responsible$$
                          match_value: (?P<person>.+)
                          records:
                            Person: { name: $person }
                            Activity: { responsible: +$Person }
                        Responsibles:
                          type: ListElement
                          match_name: responsible$$
                          subtree:
                            Responsible: { <<: *responsible, match_name: '\d+' }
                        # Any other line becomes a column, unless the folders give it or it would rename the record.
                        Line:
                          type: TextElement
                          match_name: &other (?i)(?P<key>(?!(responsible|date|identifier|project|id|path|file)$$).+)
                          match_value: (?P<value>.*)
                          records:
                            Activity: { $key: $value }
                        List:
                          type: ListElement
                          match_name: *other
                          subtree:
                            Item:
                              type: TextElement
                              match_value: (?P<value>.*)
                              records:
                                Activity: { $key: +$value }
                    Data:
                      type: SimpleFile
                      match: (?i)(?!readme\.md$$)[^.~].*(?<!~)$$
                      records:
                        File: { role: File, path: $Data, file: "${Data.path}", "${type}": $Activity }
---
Root:
  type: Directory
  match: .*
  subtree: !macro
    Kind:
      - { folder: ExperimentalData, type: Experiment }
      - { folder: SimulationData, type: Simulation }
      - { folder: DataAnalysis, type: DataAnalysis }
