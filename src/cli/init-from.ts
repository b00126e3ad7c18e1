// A project for a folder of data: `mafw init --from`, and the first `mafw watch FOLDER`.

import { existsSync, lstatSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { reasons } from "../init/file-names.js";
import { type Findings, surveyFolder } from "../init/findings.js";
import { findingsJson, findingsText } from "../init/findings-text.js";
import { type Listing, listFiles } from "../init/list-files.js";
import { projectFilesFor } from "../init/project-files.js";
import { dataFolderRecord, isFolder, newProjectFolder, steeringName } from "../init/project-folder.js";
import { UserError } from "../util/errors.js";
import { isSameFile } from "../util/file-identity.js";
import { projectPath, realPath } from "../util/paths.js";
import { shellWord } from "../util/shell-word.js";
import { writeProject } from "./init-write.js";

interface Arguments {
  readonly name?: string;
  readonly description?: string;
  readonly json?: boolean;
}

/** What a project writes when it runs. */
const laterFiles = ["lab.db", ".mafw", "plots"];
const pollMs = 500;
/** A log with fewer rows does not yet show what to plot, unless it has been quiet for so long. */
const young = { rows: 5, ms: 3000 };

const print = (text: string): void => void process.stdout.write(`${text}\n`);

export async function initFromCommand(project: string, from: string, given: Arguments): Promise<number> {
  const folder = resolve(from);
  const listing = listFiles(folder);
  checkOutside(
    project,
    listing,
    `Name a folder outside it, as in \`mafw init ${besideData(folder)} --from ${shellWord(from)}\`.`,
  );
  checkUnused(project);
  const findings = await surveyFolder(folder, listing);
  if (findings.kinds.length === 0) throw noData(findings, from);
  await writeProject(project, filesOf(project, findings, given));
  const typed = shellWord(join(project, steeringName));
  if (given.json) print(JSON.stringify({ steeringFile: resolve(project, steeringName), ...findingsJson(findings) }));
  else {
    print(`${findingsText(findings)}

Wrote a project to ${resolve(project)}. Next, one of:

  mafw watch ${typed}   fills the database, draws the plots, keeps both current and serves a page
  mafw sync ${typed}    fills the database and draws the plots once`);
  }
  return 0;
}

/** Writes a project in the usual place, once the folder holds data. Returns its steering file. */
export async function startProject(from: string): Promise<string> {
  const folder = resolve(from);
  const check = (listing: Listing): void =>
    checkOutside(
      newProjectFolder(folder),
      listing,
      "Name the subfolder with your data, or choose a place with `mafw init PROJECT --from FOLDER`.",
    );
  const findings = await awaitData(from, check);
  const project = newProjectFolder(folder);
  await writeProject(project, { ...filesOf(project, findings, {}), [dataFolderRecord]: `${realPath(folder)}\n` });
  const file = join(project, steeringName);
  print(`${findingsText(findings)}

Wrote a project to ${project}. The database and the plots go there.
To change the analysis, edit ${file}. The same command continues this project later.
`);
  return file;
}

export async function peekFolder(from: string, json: boolean | undefined): Promise<number> {
  const folder = resolve(from);
  const findings = await surveyFolder(folder, listFiles(folder));
  const next =
    findings.kinds.length > 0
      ? `\n\nNext: \`mafw watch ${shellWord(from)}\` makes a project of this, and serves its page.`
      : "";
  print(json ? JSON.stringify(findingsJson(findings)) : findingsText(findings) + next);
  return 0;
}

async function awaitData(from: string, check: (listing: Listing) => void): Promise<Findings> {
  const folder = resolve(from);
  const ordinary: readonly string[] = [reasons.empty, reasons.noRows, reasons.notes, reasons.code];
  let findings: Findings | undefined;
  let [seen, changedAt, isWaiting] = ["", 0, false];
  for (; ; await setTimeout(pollMs)) {
    const listing = listFiles(folder);
    check(listing);
    const state = listing.files.map(({ size, modifiedMs }) => size + modifiedMs).join();
    if (!findings || state !== seen) {
      [seen, changedAt] = [state, Date.now()];
      findings = await surveyFolder(folder, listing);
    }
    const isReady = ({ mostRows, paths }: Findings["kinds"][number]): boolean =>
      !isWaiting || mostRows >= young.rows || paths.length > 1 || Date.now() - changedAt > young.ms;
    if (findings.kinds.some(isReady)) return findings;
    if (isWaiting) continue;
    // A folder of files that mafw cannot read is not one that an instrument has yet to fill.
    if (findings.leftOut.some(({ reason }) => !ordinary.includes(reason))) throw noData(findings, from);
    print(`${findingsText(findings)}\n\nWaiting for the first data file, to make a project from it. Ctrl-C stops.\n`);
    isWaiting = true;
  }
}

function noData(findings: Findings, from: string): UserError {
  const why = findings.fileCount > 0 ? "`mafw peek FILE` says more about a file. " : "";
  const wait = `If the instrument has not started yet, \`mafw watch ${shellWord(from)}\` on an empty folder waits for its first file.`;
  return new UserError(`${findingsText(findings)}\n\nNo project was written. ${why}${wait}`);
}

function filesOf(project: string, findings: Findings, { name, description }: Arguments): Record<string, string> {
  const path = projectPath(resolve(project), findings.folder);
  // A leading `~` or `name:` has a meaning of its own.
  const inputFolder = isAbsolute(path) || !/^~|:/.test(path) ? path : `./${path}`;
  return projectFilesFor(findings, { name: name ?? basename(resolve(project)), description, inputFolder });
}

const besideData = (folder: string): string => shellWord(`${folder}-lab`);

function checkOutside(project: string, { places }: Listing, hint: string): void {
  for (let folder = realPath(resolve(project)); ; folder = dirname(folder)) {
    const place = places.find((other) => other === folder || isSameFile(other, folder));
    if (place !== undefined) {
      const message = `The project ${resolve(project)} would lie in ${place}, and mafw never writes into a folder of data.`;
      throw new UserError({ message, hint });
    }
    if (folder === dirname(folder)) return;
  }
}

function checkUnused(project: string): void {
  const hint = "Name a new folder, as in `mafw init my-lab --from FOLDER`.";
  if (!existsSync(project)) return;
  if (!isFolder(project)) throw new UserError({ message: `${resolve(project)} is a file.`, hint });
  const taken = [steeringName, ...laterFiles].find((name) => lstatSync(join(project, name), { throwIfNoEntry: false }));
  if (taken)
    throw new UserError({
      message: `${resolve(project)} already holds ${taken}, which a new project would use.`,
      hint,
    });
}
