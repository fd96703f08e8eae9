// jbox-image makes an image from the host's Java in three phases: inspect/ reads the host, select/ lists what goes
// where, and write/ writes that list and tries the result.

import { type Bytes, quote, shellWord } from "../bytes";
import { UsageWanted } from "../cli/scan";
import { setCommand } from "../command";
import { aliasCommand } from "../explain/image";
import { removeTree } from "../linux/changes";
import { findOnPath } from "../linux/environment";
import { bestEffort, print } from "../linux/ffi";
import { isTerminal, readLink, realPath } from "../linux/files";
import { assignments } from "../manifest";
import { printFailure, say, warn } from "../messages";
import { join, randomName } from "../path";
import { checkImage } from "./check/check";
import { classify, IMAGE_FAILURES } from "./failures";
import { notedAnswers } from "./inspect/answers";
import { findJava } from "./inspect/find-java";
import { Managers } from "./inspect/managers";
import { findWanted } from "./inspect/wanted";
import { watchForInterruption } from "./interruption";
import { type ImageRequest, parseImageRequest } from "./request";
import { listLinkedFiles } from "./select/runtime";
import { selectContents } from "./select/select";
import { warnOfDatabases } from "./select/software";
import { checkDestination, fillDestination } from "./write/destination";
import { chooseModules, digestOfJlinkInput, dumpSharedClasses, runJlink } from "./write/jlink";
import { tryImage } from "./write/trial";
import { writeImage, writeRecord } from "./write/write";

/** The build puts the usage text here. */
declare const IMAGE_USAGE: string;

export function runImageMaker(words: readonly Bytes[]): number {
  setCommand("jbox-image");
  try {
    watchForInterruption();
    const request = parseImageRequest(words);
    if (request.isCheck) return printCheck(request.directory);
    print(1, makeImage(request));
  } catch (error) {
    const failure = classify(error, "cannotCopy");
    if (!(failure instanceof UsageWanted)) return printFailure(failure, IMAGE_FAILURES) + (failure.facts.signal ?? 0);
    print(1, IMAGE_USAGE);
  }
  return 0;
}

function printCheck(directory: Bytes): number {
  const { isFine, text } = checkImage(directory);
  print(1, `${text.replace(/^[a-z]/gm, (letter) => letter.toUpperCase())}\n`);
  return isFine ? 0 : 1;
}

/** Returns the closing lines. */
function makeImage(request: ImageRequest): Bytes {
  const destination = checkDestination(request.directory);
  const runtime = findJava();
  const managers = new Managers();
  const modules = request.modules.length > 0 ? chooseModules(runtime.home, request.modules) : undefined;
  const wanted = request.named.flatMap((given) => findWanted(given, destination.path, managers));

  return fillDestination(destination, (root) => {
    progress(`listing the files to copy, with the Java runtime in ${quote(runtime.home)}`);
    const linked = modules && join(root, randomName("jlink"));
    if (modules && linked) runJlink(runtime.home, modules, linked);
    const { plan, required, environment } = selectContents(
      { runtime, modules: request.modules, wanted, managers },
      linked === undefined ? undefined : listLinkedFiles(linked),
    );

    const mayLackFiles = warnOfDatabases(managers, wanted);

    progress(`writing ${plan.entries.size} files and directories`);
    const { bytes: copied, entries } = writeImage(plan, root);
    const bytes = copied + (linked ? dumpSharedClasses(root, entries) : 0);
    if (linked) removeTree(linked);
    const linkedFrom = linked ? digestOfJlinkInput(runtime.home) : "";
    writeRecord(root, { entries, answers: notedAnswers(), linkedFrom });

    progress("trying the image in a sandbox");
    const refusal = tryImage(root, runtime.home, required);
    if (refusal) warn(refusal);
    return (
      `The image is ${describeState(refusal === undefined, mayLackFiles)}, and takes ${Math.ceil(bytes / 1e6)} MB.\n` +
      "If a program fails in it, jbox-run --missing lists the files that the image lacks.\n" +
      firstCommands(request.directory.replace(/^-/, "./-"), assignments(environment))
    );
  });
}

function describeState(isTried: boolean, mayLackFiles: boolean): string {
  if (!isTried) return "made but untried";
  return mayLackFiles ? "made but may lack files" : "ready";
}

function progress(message: Bytes): void {
  if (isTerminal(2)) say(message);
}

/** jbox's sandbox directory is a temporary one, because the working directory may be on NFS. */
function firstCommands(directory: Bytes, variables: readonly Bytes[]): Bytes {
  const binary = readLink("/proc/self/exe");
  const jbox = bestEffort(() => realPath(findOnPath("jbox") ?? "")) === binary ? "jbox" : shellWord(binary);
  const flags = variables.map((each) => `--env-var ${shellWord(each)}`).join(" ");
  return (
    `jbox needs the image's environment variables as flags:\n${jbox} --image-basedir ${shellWord(directory)} --sandbox-dir "$(mktemp -d)" ${flags} java -version\n` +
    `To try the image, run:\n${aliasCommand("jbox-run", [directory, "java", "-version"])}\n`
  );
}
