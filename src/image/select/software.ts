// Adds what --with names, with all that it needs to run.

import { type Bytes, quote, shellWord } from "../../bytes";
import { succeeds } from "../../linux/ffi";
import { checkReadable, realOrSame, realPath } from "../../linux/files";
import { note, warn } from "../../messages";
import { isWithin, pathAndAncestors, split } from "../../path";
import { isRuntime } from "../inspect/find-java";
import { describeMissing, type Library, listLibraries, missingAmong, refuseMissing } from "../inspect/loader";
import type { Managers } from "../inspect/managers";
import { SHARED_LIBRARY, type Wanted } from "../inspect/wanted";
import { type Program, Programs } from "./interpreters";
import { addLibraries } from "./libraries";
import { Mirror } from "./mirror";
import { addPackages } from "./packages";
import { type ImagePlan, JAVA } from "./plan";
import { putOnPath } from "./programs";

/** A JVM has loaded these before any library that needs them. */
const JVM_LIBRARIES = ["libjvm.so", "libjava.so", "libjawt.so", "libjli.so"];

export function addSoftware(
  plan: ImagePlan,
  wanted: readonly Wanted[],
  managers: Managers,
): { programs: Program[]; libraries: Library[] } {
  const paths = (kind: Wanted["kind"]): Bytes[] => wanted.filter((each) => each.kind === kind).map(({ path }) => path);
  const trees = paths("directory").map(realPath);
  const collected = new Programs(plan, managers, paths("program"));
  for (const tree of trees) collected.addWhatTreeLeadsTo(tree);
  const programs = collected.all;

  const named = new Mirror(plan, "named");
  for (const path of paths("directory")) named.bringTree(path, (each) => !isForbiddenRecord(each));
  for (const path of paths("file")) named.bring(path);
  for (const manager of managers.all) addPackages(plan, manager);
  // A dpkg or RPM program counts as its package's file, even if it is named. LD_LIBRARY_PATH is not meant for those.
  for (const { path, manager } of programs)
    (manager && !manager.prefix ? new Mirror(plan, "package") : named).bring(path);

  const libraries = [
    ...listLibraries(plan.sources("package")),
    ...listLibraries(plan.sources("named", "conda"), { usesLibraryPath: true }),
  ];
  checkLibraries(plan, libraries, programs, paths("file"));
  addLibraries(plan, libraries);
  // A program asks for a named library by its name alone, and the image has no ld.so.cache.
  const namedLibraries = paths("file").filter((path) => SHARED_LIBRARY.test(path));
  addLibraries(
    plan,
    namedLibraries.map((path) => ({ name: split(path)[1], path, user: path })),
  );
  return { programs, libraries };
}

/** pixi writes conda's records with mode 600. No program needs them, so they are left out without a warning each. */
function isForbiddenRecord(path: Bytes): boolean {
  return /\/conda-meta(\/[^/]+)?$/.test(path) && !succeeds(() => checkReadable(path));
}

/** Returns whether it has warned. A conda environment that is copied whole needs no records. */
export function warnOfDatabases(managers: Managers, wanted: readonly Wanted[]): boolean {
  const trees = wanted.filter(({ kind }) => kind === "directory").map(({ path }) => realPath(path));
  const isCopied = (prefix: Bytes | undefined): boolean =>
    trees.some((tree) => prefix && isWithin(realOrSame(prefix), tree));
  const problems = managers.all.flatMap(({ prefix, problems }) => (isCopied(prefix) ? [] : problems));
  for (const problem of problems) warn(problem);
  return problems.length > 0;
}

/** A missing library is an error for a named program or file, and a warning for any other. */
function checkLibraries(plan: ImagePlan, libraries: Library[], programs: Program[], files: Bytes[]): void {
  const required = programs.filter(({ isRequired }) => isRequired).map(({ path }) => realPath(path));
  const missing = missingAmong(libraries, JVM_LIBRARIES);
  refuseMissing(missing.filter(({ user }) => required.includes(user)));
  // A plugin may rely on a library that its program has loaded.
  const unprovided = missingAmong(missing, missing.length > 0 ? [...plan.entries.keys()] : []);
  refuseMissing(unprovided.filter(({ user }) => files.some((path) => realPath(path) === user)));
  if (unprovided.length > 0)
    warn(`the host lacks ${describeMissing(unprovided)}, so those files work neither here nor in the image`);
}

/** Each program gets the environment variables that it has on the host. With a `libraryPath`, so do the JDK's tools. */
export function addWrappers(plan: ImagePlan, programs: readonly Program[], libraryPath: Bytes | undefined): void {
  const shared = libraryPath ? [`LD_LIBRARY_PATH=${shellWord(libraryPath)}`] : [];
  const byName = Map.groupBy(
    programs.filter((each) => each.isCalledByName),
    ({ path }) => split(path)[1],
  );
  for (const [name, [first, ...others]] of byName) {
    if (!first) continue;
    const { path, manager } = first;
    putOnPath(plan, path, [...shared, ...condaVariables(manager?.prefix)]);
    const hidden = others.find((each) => each.isRequired && realPath(each.path) !== realPath(path));
    if (hidden) note(`the name ${quote(name)} leads to ${quote(path)}, so call ${quote(hidden.path)} by its path`);
  }
  for (const name of libraryPath ? plan.list(`${JAVA}/bin`) : []) putOnPath(plan, `${JAVA}/bin/${name}`, shared);
}

function condaVariables(prefix: Bytes | undefined): Bytes[] {
  if (!prefix) return [];
  const bin = shellWord(`${prefix}/bin`);
  return [`CONDA_PREFIX=${shellWord(prefix)}`, `PATH=${bin}:"$PATH"`];
}

/** For the finished plan. A file of another Java is replaced on purpose. */
export function warnOfIgnoredFiles(plan: ImagePlan, wanted: readonly Wanted[]): void {
  for (const { kind, path } of wanted) {
    const isIgnored =
      kind === "file" && plan.sourceOf(path) !== realPath(path) && !pathAndAncestors(realPath(path)).some(isRuntime);
    if (isIgnored) warn(`--with ${quote(path)} has no effect, because the image needs that path for something else`);
  }
}
