import { ELNFileConverter, ROCrateConverter, ROCrateEntityConverter, ZipFileConverter } from "./archives.js";
import type { ConverterClass } from "./converter.js";
import {
  DirectoryConverter,
  JSONFileConverter,
  MarkdownFileConverter,
  SimpleFileConverter,
  YAMLFileConverter,
} from "./files.js";
import { H5DatasetConverter, H5FileConverter, H5GroupConverter, H5NdarrayConverter } from "./hdf5.js";
import { PropertiesFromDictConverter } from "./properties-from-dict.js";
import { CSVTableConverter, SPSSConverter, XLSXTableConverter } from "./tables.js";
import {
  BooleanElementConverter,
  DateElementConverter,
  DatetimeElementConverter,
  DictElementConverter,
  FloatElementConverter,
  IntegerElementConverter,
  ListElementConverter,
  TextElementConverter,
} from "./values.js";
import { XMLAttributeNodeConverter, XMLFileConverter, XMLTagConverter, XMLTextNodeConverter } from "./xml.js";

/** By the name after `type:`. */
export const builtInTypes: Readonly<Record<string, ConverterClass>> = {
  Directory: DirectoryConverter,
  SimpleFile: SimpleFileConverter,
  MarkdownFile: MarkdownFileConverter,
  JSONFile: JSONFileConverter,
  YAMLFile: YAMLFileConverter,
  DictElement: DictElementConverter,
  PropertiesFromDictElement: PropertiesFromDictConverter,
  ListElement: ListElementConverter,
  TextElement: TextElementConverter,
  IntegerElement: IntegerElementConverter,
  FloatElement: FloatElementConverter,
  BooleanElement: BooleanElementConverter,
  Date: DateElementConverter,
  Datetime: DatetimeElementConverter,
  CSVTableConverter,
  XLSXTableConverter,
  SPSSFile: SPSSConverter,
  ZipFile: ZipFileConverter,
  ROCrate: ROCrateConverter,
  ELNFile: ELNFileConverter,
  ROCrateEntity: ROCrateEntityConverter,
  H5File: H5FileConverter,
  H5Group: H5GroupConverter,
  H5Dataset: H5DatasetConverter,
  H5Ndarray: H5NdarrayConverter,
  XMLFile: XMLFileConverter,
  XMLTag: XMLTagConverter,
  XMLTextNode: XMLTextNodeConverter,
  XMLAttributeNode: XMLAttributeNodeConverter,

  // Names from early versions of the language.
  File: SimpleFileConverter,
  Dict: DictElementConverter,
  DictDictElement: DictElementConverter,
  DictListElement: ListElementConverter,
  DictTextElement: TextElementConverter,
  DictIntegerElement: IntegerElementConverter,
  DictFloatElement: FloatElementConverter,
  DictBooleanElement: BooleanElementConverter,
};

/** By the name of the Python class, as a `Converters` entry gives it. */
export const builtInClasses: Readonly<Record<string, ConverterClass>> = Object.fromEntries(
  Object.entries(builtInTypes).flatMap(([type, Class]) => [
    [`${type}Converter`, Class],
    [Class.name, Class],
  ]),
);
