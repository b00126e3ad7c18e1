# What is commonly found in file names, as columns of the table file. Each part may stand anywhere between underscores:
#   2024-03-01 or 20240301   date          run12 or run-12   run
#   4.2K or 4p2K             temperature   sample-A7         sample
# Reaches three folders deep.
metadata:
  crawler-version: 0.11.0
  macros:
    - !defmacro
      name: Part
      params: { column: null, pattern: null, steps: [], unit: null }
      definition:
        ${column}:
          type: SimpleFile
          match: (?![.~])(.*_)?${pattern}(_.*)?\.[A-Za-z]\w*$$
          transform:
            clean: { in: $found, out: $found, functions: $steps }
          records:
            File: { role: File, path: "$$${column}", "${column}": { value: $found, unit: $unit } }
---
Definitions:
  files: !macro &files
    AnyFile:
      type: SimpleFile
      match: "[^.~]"
      records:
        File: { role: File, path: $AnyFile, file: "${AnyFile.path}" }
    Part:
      - column: date
        pattern: (?P<found>(19|20)\d\d-?(0[1-9]|1[0-2])-?[0-3]\d)
        steps: [{ replace: { remove: "-", insert: "" } }, { date_parse: { date_format: "%Y%m%d" } }]
      - column: run
        pattern: (?i:run)-?(?P<found>\d+)
        steps: [{ cast_to_int: null }]
      - column: temperature
        pattern: (?P<found>\d+([.p]\d+)?)K
        steps: [{ replace: { remove: p, insert: . } }, { cast_to_float: null }]
        unit: K
      - column: sample
        pattern: (?i:sample)-(?P<found>[^_.]+)
  folder: &folder { type: Directory, match: "[^.]" }

Folder:
  type: Directory
  match: .*
  subtree:
    <<: *files
    Folder:
      <<: *folder
      subtree:
        <<: *files
        Folder:
          <<: *folder
          subtree:
            <<: *files
            Folder: { <<: *folder, subtree: *files }
