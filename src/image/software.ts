// Brings what --with names, with all that it needs to run.
import { type Bytes, quote, shellWord } from "../bytes";
import type { Failure } from "../failure";
import { startedFiles } from "../linux/executable";
import { absolute, isRunnable, readPart, realPath } from "../linux/files";
import { note, warn } from "../messages";
import { isWithin, join, split } from "../path";
import { ImageFailure } from "./failures";
import { isRuntime } from "./find-java";
import { JAVA } from "./image";
import { describeMissing, type Libraries, type Library, missingAmong, refuseMissing } from "./libraries";
import type { Mirror } from "./mirror";
import type { Managers } from "./packages";
import { findInImage } from "./programs";
import { entriesOf } from "./walk";
import { findProgram, type Wanted } from "./wanted";

export interface Program {
  readonly path: Bytes;
  /** Whether a user or a script calls it by its name. */
  readonly isCalledByName: boolean;
  readonly isPackaged: boolean;
  /** The conda environment that it belongs to. */
  readonly prefix: Bytes | undefined;
}

/** Returns the named programs and their interpreters. */
export function addSoftware(
  image: Mirror,
  libraries: Libraries,
  wanted: readonly Wanted[],
  managers: Managers,
): Program[] {
  const paths = (kind: Wanted["kind"]): Bytes[] => wanted.filter((each) => each.kind === kind).map(({ path }) => path);
  const trees = paths("directory").map(realPath);
  const isInTree = (path: Bytes): boolean => trees.some((tree) => isWithin(realPath(path), tree));
  // Copying a directory is no reason to run one of its files on the host.
  libraries.isTrusted = (loader) => !isInTree(loader);
  const programs = paths("program").flatMap((path) => withInterpreters(image, managers, path, true, []));

  const [copied, listed]: [Bytes[], Library[]] = [[], []];
  const addLibraries = (isSystem: boolean): void => {
    for (const path of image.newElfFiles) copied.push(path);
    for (const each of isSystem ? libraries.addForSystem() : libraries.addForUser()) listed.push(each);
  };
  for (const path of paths("directory")) image.bringTree(path);
  for (const path of paths("file")) image.bring(path);
  addLibraries(false);
  for (const packages of managers.all) {
    packages.bringInto(image);
    addLibraries(packages.prefix === undefined);
  }
  for (const { path } of programs) image.bring(path);
  addLibraries(false);

  const ofJava = ["libjvm.so", "libjava.so", "libjawt.so", "libjli.so"];
  const named = new Set([...programs.map(({ path }) => path), ...paths("file")].map(realPath));
  const isProgram = (path: Bytes): boolean => programs.some((each) => realPath(each.path) === path);
  const missing = missingAmong(listed, ofJava);
  refuseMissing(missing.filter(({ user }) => isProgram(user)));
  const unprovided = missingAmong(missing, copied);
  refuseMissing(unprovided.filter(({ user }) => named.has(user)));
  if (unprovided.length > 0)
    warn(`the host lacks ${describeMissing(unprovided)}; those files work neither here nor in the image`);

  for (const { path, isPackaged } of programs.filter((each) => paths("program").includes(each.path))) {
    if (!isPackaged && !isInTree(path))
      note(`${quote(path)} belongs to no package; if it has data files, add them: --with DIR`);
  }
  noteWhatTreesLack(image, trees);
  return programs;
}

/** Chooses each one's package too. `above` has the scripts that have led to this program. */
function withInterpreters(
  image: Mirror,
  managers: Managers,
  path: Bytes,
  isCalledByName: boolean,
  above: Bytes[],
): Program[] {
  if (above.includes(path) || standsForJava(image, path)) return [];
  const packages = managers.choose(path);
  const self = { path, isCalledByName, isPackaged: packages !== undefined, prefix: packages?.prefix };
  const [file, interpreter] = startedFiles(path);
  const lacking = (name: Bytes): Failure<string> =>
    new ImageFailure(
      "noProgram",
      `cannot add ${quote(path)}: its interpreter ${quote(name)} is not an executable file`,
    );
  if (interpreter && !isRunnable(interpreter.path) && !image.has(interpreter.path)) throw lacking(interpreter.path);
  if (!interpreter || file?.format !== "script") return [self];
  const next = (each: Bytes, isByName: boolean): Program[] =>
    withInterpreters(image, managers, absolute(each), isByName, [...above, path]);
  const direct = image.has(interpreter.path) ? [] : next(interpreter.path, false);
  const name = commandOfEnv(path);
  if (name === undefined || findInImage(image, name)) return [self, ...direct];
  const found = name.includes("/")
    ? name
    : ([join(self.prefix ?? "", "bin", name)].find((each) => self.prefix && isRunnable(each)) ?? findProgram(name));
  if (!found || !isRunnable(found)) throw lacking(name);
  return [self, ...direct, ...next(found, !name.includes("/"))];
}

/** The kernel starts only env for "#!/usr/bin/env NAME", and env then looks for NAME. */
function commandOfEnv(script: Bytes): Bytes | undefined {
  const [, rest = ""] =
    /^#![ \t]*\S*\/env[ \t]+(?:-\w*S|--split-string=)?([^\n]*)/.exec(readPart(script, 0, 256)) ?? [];
  const words = rest.replace(/(^|[ \t])-[uC][ \t]+\S+/g, "").match(/[^ \t]+/g);
  return words?.find((word) => !word.startsWith("-") && !word.includes("="));
}

/** A JDK's tool runs only inside its own runtime, so the image's tool of that name takes its place. */
function standsForJava(image: Mirror, path: Bytes): boolean {
  const real = realPath(path);
  const [bin, name] = split(real);
  const [own, isOwn] = [join(JAVA, "bin", name), bin === join(image.javaHome, "bin")];
  const isLauncher = isRuntime(split(bin)[0]) && readPart(real, 0, 65536).includes("libjli.so");
  if (!isLauncher && !(isOwn && image.has(own))) return false;
  if (!image.has(own)) {
    const hint = "set JAVA_HOME to a JDK that has the tool, and with --modules add the tool's module";
    throw new ImageFailure(
      "noProgram",
      `${quote(path)} is a tool of a JDK, and the image's Java has no ${quote(name)}`,
      hint,
    );
  }
  if (!isOwn) note(`${quote(path)} belongs to another Java, so the image's own ${quote(name)} takes its place`);
  image.link(path, own);
  return true;
}

function noteWhatTreesLack(image: Mirror, trees: readonly Bytes[]): void {
  const flags = (paths: Bytes[]): Bytes => [...new Set(paths)].map((path) => `--with ${shellWord(path)}`).join(" ");
  const unfilled = image.unfilledDirectories();
  if (unfilled.length > 0)
    note(`some links lead to directories that were not copied; if they are needed, add: ${flags(unfilled)}`);
  const scripts = trees.flatMap((tree) => [tree, `${tree}/bin`].flatMap(entriesOf)).filter(isRunnable);
  const interpreters = scripts.flatMap((path) => {
    const name = commandOfEnv(path);
    if (name) return findInImage(image, name) ? [] : (findProgram(name) ?? []);
    return [startedFiles(path)[1]?.path ?? "/"].filter((each) => isRunnable(each) && !image.has(each));
  });
  if (interpreters.length > 0)
    note(`some scripts need an interpreter that the image lacks; add: ${flags(interpreters)}`);
}
