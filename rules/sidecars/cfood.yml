# A data file beside a JSON or YAML file of the same stem: run1.csv with run1.json, run1.yaml or run1.csv.json.
# Gives the tables measurement, with a column per key, and file. Each nested mapping gets a table named after its key.
# Reaches three folders deep. Use it without identifiables: a measurement is known by its folder and stem.
metadata:
  crawler-version: 0.11.0
  macros:
    - !defmacro
      name: Sidecar
      params: { type: null, ending: null }
      definition:
        ${type}:
          type: ${type}
          match: (?i)(?P<stem>[^.~].*?)(\.[a-z][a-z0-9]{0,4})?\.${ending}$$
          subtree:
            Keys:
              type: PropertiesFromDictElement
              record_from_dict: { variable_name: Measurement }
              records:
                Measurement: { name: $Folder/$stem, id: null }
              subtree:
                # These two keys would change which record this is.
                Reserved:
                  type: TextElement
                  match_name: (?i)(?P<key>name|id)$$
                  match_value: (?P<value>.*)
                  records:
                    Measurement: { sidecar_$key: $value }
---
Definitions:
  files: !macro &files
    Sidecar:
      - { type: JSONFile, ending: json }
      - { type: YAMLFile, ending: ya?ml }
    Data:
      type: SimpleFile
      match: (?i)(?P<stem>[^.~].*)\.(?!(json|ya?ml|tmp|part)$)[a-z0-9]+$
      records:
        Measurement: { name: $Folder/$stem }
        File: { role: File, path: $Data, file: "${Data.path}", measurement: $Measurement }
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
