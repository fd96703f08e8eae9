// The ways in which jbox-image fails.
import { Failure, type FailureTable, toFailure } from "../failure";

/** Scripts rely on these numbers: never change or reuse one. The docs and the man page are generated from here. */
// biome-ignore format: a table
export const IMAGE_FAILURES = {
  usage: [64, "The command line does not name exactly one directory", "write: jbox-image DIR [--modules A,B] [--with WHAT]..."],
  unknownFlag: [65, "Unknown flag", "the flags are --modules, --with and --help"],
  flagValue: [66, "A flag lacks its value", "write --modules A,B or --with WHAT"],
  inUse: [67, "DIR exists, and is not an empty directory of yours", "name a new or an empty directory"],
  cannotCreate: [68, "DIR cannot be created", "name a place that you can write to"],
  noJava: [69, "No Java runtime is found", "load or install one, and put its bin on PATH or set JAVA_HOME; without root: micromamba create -p ./jdk -c conda-forge openjdk"],
  unknownModule: [70, "The JDK has no such module", "java --list-modules lists the modules that the JDK has"],
  cannotLink: [71, "jlink is missing, or fails", "leave out --modules to copy the whole runtime, or use a JDK that has jlink and jmods"],
  noProgram: [72, "What --with names is not found, or cannot be run", "name a program that is on PATH or an installed package, or give a path that exists"],
  noLibrary: [73, "A shared library is not found", "install the library, or add its directory to LD_LIBRARY_PATH, as loading its module does"],
  diskFull: [74, "The disk or the quota is full", "free some space, or name a directory on another file system"],
  cannotCopy: [75, "A file cannot be copied", "check that you can read the file, and that DIR's file system can hold links"],
  cannotAdd: [76, "What --with names cannot go into an image", "name a program, a regular file, or the directory of one piece of software"],
  mixedJava: [77, "The Java runtime cannot be told from the files around it", "unpack the JDK into a directory of its own, and set JAVA_HOME to that directory"],
  failsTrial: [78, "The image fails when it is tried", "add each file that is missing with --with PATH, or set JAVA_HOME to another Java"],
  internal: [125, "jbox-image has a bug", "report this as a bug"],
  interrupted: [128, "A signal has come, and its number is added to this status", "nothing was made; run the command again"],
} as const satisfies FailureTable;

type Kind = keyof typeof IMAGE_FAILURES;

/** jbox's class of failures, for the kinds of this table. */
export const ImageFailure = Failure<Kind>;

/** A call that has failed counts as `kind`, unless it has failed for want of space. */
export function classify(error: unknown, kind: "cannotCreate" | "cannotCopy"): Failure<string> {
  const failure = toFailure(error);
  const { errno, call } = failure.facts;
  if (errno === undefined && call === undefined) return failure;
  const isFull = errno === "ENOSPC" || errno === "EDQUOT" || errno === "EFBIG";
  return new ImageFailure(isFull ? "diskFull" : kind, `cannot make the image: ${failure.message}`);
}
