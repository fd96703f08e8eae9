// jbox-image: the binary under its second name. It makes an image from the host's Java, and no launch loads this code.
import { type Bytes, quote, shellWord } from "../bytes";
import { bestEffort, print } from "../linux/ffi";
import { isTerminal, readLink, realPath } from "../linux/files";
import { findOnPath } from "../linux/processes";
import { split } from "../path";
import { checkDestination, fillDestination } from "./destination";
import { toImageFailure } from "./failures";
import { findJavaHome } from "./find-java";
import { addFonts } from "./fonts";
import { watchForInterruption } from "./interruption";
import { addUnnamedLibraries } from "./libraries";
import { addSystemPrograms, addUsersProgram, findProgram, USUAL_PROGRAMS } from "./programs";
import { type ImageRequest, parseImageRequest } from "./request";
import { checkModules, connectRuntime, copyRuntime, dumpSharedClasses, JAVA, linkRuntime } from "./runtime";
import { addHostSettings, addSkeleton } from "./settings";

/** The build puts the usage text here. */
declare const IMAGE_USAGE: string;

export function runImageMaker(words: readonly Bytes[]): number {
  try {
    watchForInterruption();
    const request = parseImageRequest(words);
    if (request !== "help") makeImage(request);
    print(1, request === "help" ? IMAGE_USAGE : invitation(request.directory));
    return 0;
  } catch (error) {
    const { status, message, hint } = toImageFailure(error, "cannotCopy");
    print(2, `jbox-image: error: ${message}\njbox-image: hint: ${hint}\n`);
    return status;
  }
}

function makeImage({ directory, modules, programs }: ImageRequest): void {
  const destination = checkDestination(directory);
  const home = findJavaHome();
  const isLinked = modules.length > 0;
  if (isLinked) checkModules(home, modules);
  const chosen = programs.map(findProgram);

  // The order settles which file gets a name that several want: the system's programs keep the system's libraries.
  fillDestination(destination, (image) => {
    addSkeleton(image);
    progress(`${isLinked ? "linking" : "copying"} the Java runtime in ${quote(home)}`);
    if (isLinked) linkRuntime(image, home, modules);
    else copyRuntime(image, home);

    progress("copying the shell and the usual programs");
    const isUsual = (name: Bytes): boolean => !chosen.some((path) => split(path)[1] === name);
    const absent = addSystemPrograms(image, USUAL_PROGRAMS.filter(isUsual));
    if (absent.length > 0) progress(`the host has no ${absent.join(", ")}, so neither has the image`);
    // A tool of the JDK is there already, and would not run from another directory.
    for (const path of chosen) if (!image.has(`${JAVA}/bin/${split(path)[1]}`)) addUsersProgram(image, path);

    progress("copying the libraries, the fonts and the settings");
    const libraries = connectRuntime(image, home);
    addUnnamedLibraries(image);
    if (libraries.some(({ user }) => user.endsWith("/libfontmanager.so"))) addFonts(image, libraries);
    addHostSettings(image);
    if (isLinked) dumpSharedClasses(image);
  });
}

function progress(message: Bytes): void {
  if (isTerminal(2)) print(2, `jbox-image: ${message}\n`);
}

/** The sandbox directory is a temporary one, because the working directory may be on NFS. */
function invitation(directory: Bytes): Bytes {
  const binary = readLink("/proc/self/exe");
  const jbox = bestEffort(() => realPath(findOnPath("jbox") ?? "")) === binary ? "jbox" : shellWord(binary);
  const image = shellWord(directory.startsWith("-") ? `./${directory}` : directory);
  return `The image is ready. To try it, run:\n${jbox} --image-basedir ${image} --sandbox-dir "$(mktemp -d)" java -version\n`;
}
