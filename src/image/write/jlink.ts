// --modules: has jlink make a smaller runtime, which then goes into the plan like any other.

import { type Bytes, quote } from "../../bytes";
import { bestEffort } from "../../linux/ffi";
import { isFile, isRunnable, realOrSame, stat } from "../../linux/files";
import { note, warn } from "../../messages";
import { digestOfPath, digestOfText } from "../digest";
import { ImageFailure } from "../failures";
import { runJavaTool, summarize } from "../helper";
import { entriesOf, filesBelow } from "../inspect/walk";
import { FROM_JLINK, type Recorded } from "../record";
import { JAVA } from "../select/plan";
import { usesPkcs11 } from "../select/security";

/** Programs find these as services, so no module requires them, and their absence changes results without an error. */
const SERVICE_MODULES = {
  "jdk.localedata": "numbers and dates in languages other than English",
  "jdk.charsets": "most legacy character sets",
  "jdk.zipfs": "the zip file system",
  "jdk.naming.dns": "DNS lookups through JNDI",
};

/** Only reads. Returns the modules for jlink: those that are named, and the security providers that they rely on. */
export function chooseModules(home: Bytes, modules: readonly Bytes[]): Bytes[] {
  if (!isRunnable(`${home}/bin/jlink`))
    throw new ImageFailure("cannotLink", `--modules needs jlink, and the Java in ${quote(home)} has none`);
  const { status, output } = runJavaTool([`${home}/bin/java`, "--list-modules"]);
  if (status !== 0) throw new ImageFailure("cannotLink", `java --list-modules failed: ${summarize(output)}`);
  const available: Bytes[] = output.match(/^[\w.]+(?=@|$)/gm) ?? [];
  const unknown = modules.find((name) => !available.includes(name));
  if (unknown !== undefined)
    throw new ImageFailure("unknownModule", `the JDK in ${quote(home)} has no module ${quote(unknown)}`);
  const left = Object.entries(SERVICE_MODULES).filter(([name]) => available.includes(name) && !modules.includes(name));
  const list = left.map(([name, purpose]) => `${name} (${purpose})`).join(", ");
  if (list)
    note(
      `jdeps cannot see whether a program needs these modules, and the image lacks them: ${list}. Add any that it needs to --modules.`,
    );
  // No module requires a provider. Before Java 22, TLS has no elliptic curves without the first.
  const providers = ["jdk.crypto.ec", ...(usesPkcs11(home) ? ["jdk.crypto.cryptoki"] : [])];
  return [...modules, ...providers.filter((name) => available.includes(name))];
}

export function runJlink(home: Bytes, modules: readonly Bytes[], output: Bytes): void {
  const options = ["--add-modules", modules.join(","), "--no-header-files", "--no-man-pages", "--output", output];
  const outcome = runJavaTool([`${home}/bin/jlink`, ...options]);
  if (outcome.status === 0) return;
  const lack = isFile(`${home}/jmods/java.base.jmod`) ? "" : ", and the JDK has no jmods";
  throw new ImageFailure("cannotLink", `jlink failed${lack}: ${summarize(outcome.output)}`);
}

/** jlink's files are no copies, so --check goes by what jlink has read. */
export function digestOfJlinkInput(home: Bytes): string {
  const files = [`${home}/lib/modules`, ...entriesOf(`${home}/jmods`)];
  return digestOfText(files.map((path) => digestOfPath(realOrSame(path))).join());
}

/** jlink leaves out the CDS archive, with which a JVM starts twice as fast. Adds it to `entries`, and returns its size. */
export function dumpSharedClasses(root: Bytes, entries: Map<Bytes, Recorded>): number {
  const outcome = bestEffort(() => runJavaTool([`${root}${JAVA}/bin/java`, "-Xshare:dump"]));
  if (outcome?.status !== 0) warn("java -Xshare:dump failed, so the image's JVM will start more slowly");
  let bytes = 0;
  for (const path of filesBelow(root + JAVA).filter((each) => each.endsWith(".jsa"))) {
    const { size, mode } = stat(path);
    entries.set(path.slice(root.length), { type: "file", mode, content: digestOfPath(path) ?? "", origin: FROM_JLINK });
    bytes += size;
  }
  return bytes;
}
