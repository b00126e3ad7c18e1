# .eln exports of electronic lab notebooks, in the crawled folder. Gives the tables entry, person and attachment.
# An entry's variableMeasured values become its columns. Use it without identifiables.
metadata:
  crawler-version: 0.11.0
---
Root:
  type: Directory
  match: .*
  subtree:
    Export:
      type: ELNFile
      match: (?i)[^.].*\.eln$
      subtree:
        Dataset:
          type: ROCrateEntity
          match_entity_type: Dataset$
          match_properties: { "@id$": '(?P<crate_id>(?!\./$).+)' }
          records:
            Entry: { export: $Export, crate_id: $crate_id }
          subtree:
            Title:
              type: TextElement
              match_name: name$
              match_value: (?P<value>.*)
              records:
                Entry: { title: $value }
            Field:
              type: TextElement
              match_name: (?P<key>identifier|description|dateCreated|dateModified|keywords|genre|url)$
              match_value: (?P<value>.*)
              records:
                Entry: { $key: $value }
            Person:
              type: ROCrateEntity
              match_entity_type: Person$
              match_properties: { familyName$: (?P<family>.*), givenName$: (?P<given>.*) }
              records:
                Author: { parents: [Person], name: $given $family }
                Entry: { authors: +$Author }
            Variable:
              type: ROCrateEntity
              match_entity_type: PropertyValue$
              match_properties: { propertyID$: "(?i)(?P<key>(?!(name|id|path|file)$).+)", value$: (?s)(?P<value>.*) }
              records:
                Entry: { $key: $value }
              subtree:
                Unit:
                  type: TextElement
                  match_name: unitText$
                  match_value: (?P<unit>.+)
                  records:
                    Entry: { $key: { value: $value, unit: $unit } }
            Part:
              type: ROCrateEntity
              match_entity_type: File$
              match_properties: { "@id$": (?P<member>.+) }
              records:
                Attachment: { member: $member, entry: $Entry }
