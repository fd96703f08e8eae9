// Tries the finished image in real sandboxes, by starting this binary as jbox.
import { type Bytes, printable, quote } from "../bytes";
import { LOGS } from "../contents";
import { FAILURES, type FailureKind } from "../failure";
import { removeTree } from "../linux/changes";
import { variable } from "../linux/environment";
import { startedFiles } from "../linux/executable";
import { bestEffort } from "../linux/ffi";
import { readLink, readPart, realPath } from "../linux/files";
import { join, split } from "../path";
import { randomName } from "./destination";
import { ImageFailure } from "./failures";
import { type Outcome, runHelper, runJavaTool, summarize } from "./helper";
import { JAVA } from "./image";
import { describeMissing, GLIBC_LOADER, LIST_ONLY, missingAmong, parseListing } from "./libraries";
import type { Mirror } from "./mirror";
import { usesPkcs11 } from "./security";

/** A small JVM starts under a login node's limits too. Java 8 and 11 take the last but one, and load no provider. */
// biome-ignore format: a list
const JAVA_OPTIONS = [
  "-Xmx64m", "-XX:+UseSerialGC", "-XX:CompressedClassSpaceSize=32m", "-XX:ReservedCodeCacheSize=32m", "-XX:-UsePerfData",
  "-XshowSettings:security:providers", "-version",
];
const statusesOf = (...kinds: FailureKind[]): number[] => kinds.map((kind) => FAILURES[kind][0]);
/** Any other failure of jbox's is the host's doing. */
const OF_IMAGE = statusesOf("blockedPath", "cannotExecute", "notFound");
/** Another place for the sandbox directory may do. */
const OF_PLACE = statusesOf("sandboxCreate", "overlayDirectories", "overlay", "optionsTooLong");

/** Throws if the image fails. Returns jbox's reason if the host allows no sandbox. */
export function tryImage(image: Mirror, programs: readonly Bytes[], variables: readonly Bytes[]): Bytes | undefined {
  let refusal: Bytes | undefined;
  for (const place of new Set([variable("TMPDIR") || "/tmp", "/tmp", "/dev/shm", split(image.root)[0]])) {
    const run = (command: Bytes[], ...more: Bytes[]): Outcome => launch(image, place, command, [...variables, ...more]);
    const java = run([`${JAVA}/bin/java`, ...JAVA_OPTIONS]);
    const [, error] = /^jbox: error: (.*)/m.exec(java.output) ?? [];
    if (error && !OF_IMAGE.includes(java.status)) {
      refusal = printable(error);
      if (OF_PLACE.includes(java.status)) continue;
      return refusal;
    }
    checkJava(java, image.javaHome);
    for (const path of programs) checkProgram(path, run);
    return undefined;
  }
  return refusal;
}

function checkJava({ status, output }: Outcome, home: Bytes): void {
  if (status !== 0) {
    const reason = output.replace(/^jbox: (warning|hint): .*\n|^jbox: error: |^\s+at .*\n/gm, "");
    throw new ImageFailure(
      "failsTrial",
      `the image's Java ends with status ${status} in a sandbox: ${summarize(reason)}`,
    );
  }
  // Java passes over a provider that cannot be loaded, and says nothing.
  const providers = (listing: Bytes): Bytes[] => listing.match(/(?<=Provider name: )SunPKCS11-.*/g) ?? [];
  const ofHost = usesPkcs11(home) ? providers(runJavaTool([`${home}/bin/java`, ...JAVA_OPTIONS]).output) : [];
  const lost = ofHost.find((name) => !providers(output).includes(name));
  if (lost === undefined) return;
  const hint = "add the library and the database that the provider's configuration names, each with --with PATH";
  throw new ImageFailure("failsTrial", `the image's Java cannot load the security provider ${quote(lost)}`, hint);
}

/** The program's loader lists its libraries, and the program itself is not run. */
function checkProgram(path: Bytes, run: (command: Bytes[], variable: Bytes) => Outcome): void {
  const [file, interpreter] = startedFiles(path);
  const loader = file?.format === "elf" ? interpreter?.path : undefined;
  if (!loader || !GLIBC_LOADER.test(loader)) return;
  const { status, output } = run([loader, realPath(path)], LIST_ONLY);
  const missing = missingAmong(parseListing(output, path));
  if (missing.length > 0)
    throw new ImageFailure("failsTrial", `in a sandbox, the image lacks ${describeMissing(missing)}`);
  if (status !== 0)
    throw new ImageFailure("failsTrial", `${quote(path)} cannot be loaded in a sandbox: ${summarize(output)}`);
}

/** The output has jbox's messages, and then the logs. */
function launch(image: Mirror, place: Bytes, command: Bytes[], variables: Bytes[]): Outcome {
  const sandbox = join(bestEffort(() => realPath(place)) ?? place, randomName("jbox-image-trial"));
  const flags = [
    `--image-basedir=${image.root}`,
    `--sandbox-dir=${sandbox}`,
    ...variables.map((each) => `--env-var=${each}`),
  ];
  try {
    const { status, output } = runHelper(["jbox", ...flags, ...command], [], readLink("/proc/self/exe"));
    const logs = LOGS.map((name) => readPart(join(sandbox, "upper/rw-data/logs", name), 0, 1 << 20));
    return { status, output: output + logs.join("") };
  } finally {
    bestEffort(() => removeTree(sandbox));
  }
}
