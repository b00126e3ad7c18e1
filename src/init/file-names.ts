// What a file's name tells before the file is read.

export const baseOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

/** As in `.csv` or `.TXT.gz`. It is empty in `scan_0.5V`, whose point is a decimal one, but not in `scan.001`. */
export const endingOf = (path: string): string =>
  /(?:\.(?:[a-z][a-z\d_]{0,9}|\d{3}|7z))?(?:\.gz)?$/i.exec(baseOf(path))?.[0] ?? "";

/** Files of one kind share this. Numbered extensions all give `000`. */
export const extensionOf = (path: string): string =>
  endingOf(path).toLowerCase().replace(/\.gz$/, "").slice(1).replace(/^\d+$/, "000");

/** Names that differ only in their numbers have the same shape. */
export const shapeOf = (name: string): string => name.replace(/\d+/g, "0");

export const reasons = {
  empty: "Empty",
  noRows: "A header without rows",
  notes: "Notes and documents",
  code: "Scripts and settings",
  pictures: "Pictures and recordings",
  archives: "Archives, which you must unpack first",
} as const;

const reasonByExtension = new Map(
  Object.entries({
    [reasons.notes]: "md markdown rst rmd qmd tex bib cff pdf doc docx odt rtf ppt pptx odp htm html",
    [reasons.code]:
      "py pyc ipynb r m jl c h cpp f90 java js mjs ts sh bat ps1 sql css vi exe dll so toml yaml yml ini cfg lock lnk",
    [reasons.pictures]: "png jpg jpeg gif bmp tif tiff svg eps webp ico fig mp3 mp4 avi mov mkv",
    [reasons.archives]: "zip tar tgz 7z rar bz2 xz zst",
  }).flatMap(([reason, extensions]) => extensions.split(" ").map((extension) => [extension, reason] as const)),
);

const noteName =
  /(?:^|[^a-z])(?:read_?me|licen[cs]e)(?![a-z])|^(?:notes?|copying|change(?:log|s)|citation|authors|todo|makefile|dockerfile|requirements)(?![a-z])/i;

/** Whether a file with this extension is meant as a table, even if it holds only words. */
export const isTableExtension = (extension: string): boolean => /^(?:csv|tsv|xls[xm]?|ods|parquet)$/.test(extension);

/** Why a file is no data, if its name says so. */
export function whyNotData(path: string): string | undefined {
  const extension = extensionOf(path);
  const isNote = (extension === "" || extension === "txt") && noteName.test(baseOf(path));
  return isNote ? reasons.notes : reasonByExtension.get(extension);
}
