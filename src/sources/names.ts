import picomatch from "picomatch";
import { isFolderItem, rootFolder } from "./folders.js";
import { isOutlined, isWithin } from "./outline.js";
import { namesFrom } from "./run-names.js";
import type { SourceSettings } from "./settings.js";

/** Names that editors, browsers, copy tools and operating systems give to files that are not, or not yet, data. */
const temporary = /^[.]|^~\$|^#.*#$|~$|\.(tmp|temp|part|partial|filepart|crdownload|swp)$|^(thumbs\.db|desktop\.ini)$/i;
const systemFolder = /^[.]|^(lost\+found|\$RECYCLE\.BIN|System Volume Information|__MACOSX|@eaDir)$|\.(tmp|partial)$/;

/** Which paths belong to a source. Paths are relative to its folder, with `/`. */
export interface NameRules extends Pick<SourceSettings, "folders" | "outsideLinks"> {
  /** Each assumes that the folders above the entry were taken. */
  takesFile(path: string, base: string): boolean;
  takesFolder(path: string, base: string): boolean;
  /** Why a file is left out, by its own name or a folder's; undefined if it is taken. */
  whyNot(path: string): string | undefined;
  /** Whether the folders down to and including this one are taken. */
  reaches(folder: string): boolean;
}

/** `excluded` are mafw's own files and folders, where they lie in the source. */
export function nameRules(settings: SourceSettings, excluded: readonly string[] = []): NameRules {
  const own = new Set(excluded);
  const wanted = matcher(settings.pattern, false);
  const ignored = matcher(settings.ignore, true);
  const markers = settings.doneMarker === undefined ? undefined : namesFrom(settings.doneMarker);

  const leftOut = (path: string, base: string, unwanted: RegExp): string | undefined => {
    if (own.size > 0 && own.has(path)) return "it is one of the project's own files";
    if (!settings.hidden && unwanted.test(base)) return `"${base}" is a hidden or temporary name`;
    return ignored?.(path, base) ? "it matches `ignore`" : undefined;
  };
  const offCourse = (path: string): string | undefined => {
    if (settings.outline && !isOutlined(settings.outline, path)) return `no rule matches "${path}"`;
    return settings.within && !isWithin(settings.within, path) ? "it is outside `restricted_path`" : undefined;
  };
  const folderLeftOut = (path: string, base: string): string | undefined =>
    settings.recursive === false ? "`recursive` is off" : (leftOut(path, base, systemFolder) ?? offCourse(`${path}/`));
  const fileLeftOut = (path: string, base: string): string | undefined =>
    leftOut(path, base, temporary) ??
    (markers?.test(base.normalize()) ? "it is a `done_marker`" : undefined) ??
    (wanted && !wanted(path, base) ? "it does not match `pattern`" : offCourse(path));
  const whyNot = (path: string, last: typeof fileLeftOut): string | undefined => {
    const parts = path.split("/");
    for (const [depth, base] of parts.entries()) {
      const reason = (depth === parts.length - 1 ? last : folderLeftOut)(parts.slice(0, depth + 1).join("/"), base);
      if (reason) return reason;
    }
    return undefined;
  };

  const whyNotFolderItem = (path: string): string | undefined => {
    if (!settings.folders) return "it is a folder";
    return path === rootFolder ? undefined : whyNot(path.slice(0, -1), folderLeftOut);
  };

  return {
    folders: settings.folders,
    outsideLinks: settings.outsideLinks,
    takesFile: (path, base) => (isFolderItem(path) ? whyNotFolderItem(path) : fileLeftOut(path, base)) === undefined,
    takesFolder: (path, base) => folderLeftOut(path, base) === undefined,
    whyNot: (path) => (isFolderItem(path) ? whyNotFolderItem(path) : whyNot(path, fileLeftOut)),
    reaches: (folder) => folder === "" || whyNot(folder, folderLeftOut) === undefined,
  };
}

/** As in `.gitignore`, a glob without a slash applies to the base name, at any depth. Composed and decomposed accents match alike. */
function matcher(
  globs: readonly string[] | undefined,
  forFolders: boolean,
): ((path: string, base: string) => boolean) | undefined {
  if (!globs?.length) return undefined;
  const tests = globs.map((given) => {
    const trimmed = given.normalize().replace(/^\.\//, "");
    const glob = forFolders ? trimmed.replace(/\/$/, "") : trimmed;
    const anyDepth = glob.replace(/^\*\*\/(?=[^/]*$)/, "");
    const onBase = !anyDepth.includes("/");
    const matches = picomatch(onBase ? anyDepth : glob, { dot: true, flags: "s" });
    return (path: string, base: string): boolean => matches((onBase ? base : path).normalize());
  });
  return (path, base) => tests.some((test) => test(path, base));
}
