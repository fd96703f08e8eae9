// jbox-image: the binary under its second name. It makes an image from the host's Java, and no launch loads this code.

import { type Bytes, quote, shellWord } from "../bytes";
import { UsageWanted } from "../cli/scan";
import { setCommand } from "../command";
import { findOnPath } from "../linux/environment";
import { bestEffort, print } from "../linux/ffi";
import { isTerminal, listDirectory, lstat, readLink, realPath } from "../linux/files";
import { note, report, say, warn } from "../messages";
import { split } from "../path";
import { checkDestination, fillDestination } from "./destination";
import { classify, IMAGE_FAILURES } from "./failures";
import { findJava, type Runtime } from "./find-java";
import { addFonts } from "./fonts";
import { JAVA } from "./image";
import { watchForInterruption } from "./interruption";
import { Libraries } from "./libraries";
import { Mirror } from "./mirror";
import { Managers } from "./packages";
import { addSystemPrograms, putOnPath, USUAL_PROGRAMS } from "./programs";
import { type ImageRequest, parseImageRequest } from "./request";
import {
  addLibrariesOfRuntime,
  chooseModules,
  copyRuntime,
  dumpSharedClasses,
  linkRuntime,
  linkUsualPlaces,
} from "./runtime";
import { addSecuritySettings } from "./security";
import { addHostSettings, addSkeleton, usersLocale } from "./settings";
import { addSoftware, type Program } from "./software";
import { tryImage } from "./trial";
import { filesBelow } from "./walk";
import { findWanted } from "./wanted";

/** The build puts the usage text here. */
declare const IMAGE_USAGE: string;

export function runImageMaker(words: readonly Bytes[]): number {
  setCommand("jbox-image");
  try {
    watchForInterruption();
    print(1, makeImage(parseImageRequest(words)));
  } catch (error) {
    const failure = classify(error, "cannotCopy");
    if (!(failure instanceof UsageWanted)) return report(failure, IMAGE_FAILURES) + (failure.facts.signal ?? 0);
    print(1, IMAGE_USAGE);
  }
  return 0;
}

/** Returns the closing lines. */
function makeImage(request: ImageRequest): Bytes {
  const destination = checkDestination(request.directory);
  const runtime = findJava();
  const modules = request.modules.length > 0 ? chooseModules(runtime.home, request.modules) : [];
  const managers = new Managers();
  const wanted = request.additions.flatMap((given) => findWanted(given, destination.path, managers));

  return fillDestination(destination, (root) => {
    const image = new Mirror(root);
    const libraries = new Libraries(image);
    addBase(image, libraries, runtime, modules);
    if (request.additions.length > 0) progress("copying what --with names");
    const programs = addSoftware(image, libraries, wanted, managers);
    libraries.addUnnamed();
    const libraryPath = libraries.finish();
    nameThePrograms(image, programs, libraryPath);
    if (modules.length > 0) dumpSharedClasses(image);

    progress("trying the image in a sandbox");
    const prefix = programs.find((each) => each.prefix)?.prefix;
    const variables = [`LANG=${usersLocale()}`, ...(prefix ? [`CONDA_PREFIX=${prefix}`] : [])];
    const ofWrappers = libraryPath ? [`LD_LIBRARY_PATH=${libraryPath}`] : [];
    const refusal = tryImage(
      image,
      programs.map(({ path }) => path),
      [...variables, ...ofWrappers],
    );
    if (refusal) warn(`this host allows no sandbox, so the image is untried: ${refusal}`);
    const state = `The image is ${refusal ? "made but untried" : "ready"}, and takes ${megabytes(root)} MB`;
    return `${state}. To try it, run:\n${firstCommand(request.directory, variables)}\n`;
  });
}

/** What every image has. The order settles which file gets a path that several want. */
function addBase(image: Mirror, libraries: Libraries, runtime: Runtime, modules: readonly Bytes[]): void {
  addSkeleton(image);
  progress(`${modules.length > 0 ? "linking" : "copying"} the Java runtime in ${quote(runtime.home)}`);
  if (modules.length > 0) linkRuntime(image, runtime, modules);
  else copyRuntime(image, runtime);
  linkUsualPlaces(image, runtime.home);
  // The runtime's libraries are asked for below, after the system's programs have got theirs.
  image.newElfFiles.length = 0;

  progress("copying the shell, the usual programs, the fonts and the settings");
  const absent = addSystemPrograms(image, USUAL_PROGRAMS);
  if (absent.length > 0) progress(`the host has no ${absent.join(", ")}, so neither has the image`);
  libraries.addForSystem();
  const ofJava = addLibrariesOfRuntime(image, libraries, runtime.home);
  if (ofJava.some(({ user }) => user.endsWith("/libfontmanager.so"))) addFonts(image, libraries, ofJava);
  addHostSettings(image);
  addSecuritySettings(image, runtime.home);
  libraries.addForSystem();
}

/** Each gets the variables that it has on the host. So do the tools of the JDK, where a library needs LD_LIBRARY_PATH. */
function nameThePrograms(image: Mirror, programs: readonly Program[], libraryPath: Bytes | undefined): void {
  const shared = libraryPath ? [`LD_LIBRARY_PATH=${shellWord(libraryPath)}`] : [];
  const named = Map.groupBy(
    programs.filter((each) => each.isCalledByName),
    ({ path }) => split(path)[1],
  );
  for (const [name, [first, ...others]] of named) {
    const { path, prefix } = first as Program;
    const ofConda = prefix ? [`CONDA_PREFIX=${shellWord(prefix)}`, `PATH=${shellWord(`${prefix}/bin`)}:"$PATH"`] : [];
    putOnPath(image, path, [...shared, ...ofConda]);
    const hidden = others.find((each) => realPath(each.path) !== realPath(path));
    if (hidden) note(`the name ${quote(name)} leads to ${quote(path)}, so call ${quote(hidden.path)} by its path`);
  }
  if (!libraryPath) return;
  for (const name of listDirectory(image.onHost(`${JAVA}/bin`))) putOnPath(image, `${JAVA}/bin/${name}`, shared);
  note(
    `a library is found only through a variable, so a program that you start by its path needs --env-var ${shared[0]}`,
  );
}

function progress(message: Bytes): void {
  if (isTerminal(2)) say(message);
}

/** Hard links count once. */
function megabytes(root: Bytes): number {
  const sizes = new Map(
    filesBelow(root)
      .map(lstat)
      .map(({ identity, size }) => [identity, size]),
  );
  return Math.ceil([...sizes.values()].reduce((sum, size) => sum + size, 0) / 1e6);
}

/** The sandbox directory is a temporary one, because the working directory may be on NFS. */
function firstCommand(directory: Bytes, variables: readonly Bytes[]): Bytes {
  const binary = readLink("/proc/self/exe");
  const jbox = bestEffort(() => realPath(findOnPath("jbox") ?? "")) === binary ? "jbox" : shellWord(binary);
  const flags = variables.map((each) => `--env-var ${shellWord(each)}`).join(" ");
  return `${jbox} --image-basedir ${shellWord(directory.replace(/^-/, "./-"))} --sandbox-dir "$(mktemp -d)" ${flags} java -version`;
}
