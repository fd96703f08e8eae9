// Puts the Java runtime into the image: a copy of the whole, or what jlink makes of it.
import { type Bytes, quote } from "../bytes";
import * as sys from "../linux/calls";
import { removeTree } from "../linux/changes";
import { startedFiles } from "../linux/executable";
import { attempt, bestEffort } from "../linux/ffi";
import { exists, isFile, isRunnable, LEADS_NOWHERE, listDirectory, realPath, stat } from "../linux/files";
import { warn } from "../messages";
import { isWithin, join, split } from "../path";
import { ImageFailure } from "./failures";
import { holdsUsersHome, type Runtime } from "./find-java";
import { runJavaTool, summarize } from "./helper";
import { JAVA } from "./image";
import { describeMissing, GLIBC_LOADER, type Libraries, type Library, missingAmong, refuseMissing } from "./libraries";
import type { Mirror } from "./mirror";
import { modeOfCopy } from "./modes";
import { usesPkcs11 } from "./security";
import { entriesOf, filesBelow, ifReadable } from "./walk";

const NOT_FOR_RUNNING = /^\/(demo|docs?|include|jmods|man|sample|(lib\/)?(javafx-)?src\.zip)(\/|$)/;
/** The runtime proper. A distribution keeps some of these directories elsewhere, and a vendor adds others. */
const CORE = /^\/(bin|conf|jre|legal|lib)(\/|$)/;
/** The parts for windows, sound and fonts. A server often lacks their libraries, and its Java runs without them. */
const DESKTOP_PARTS =
  /awt_(x|wl)awt|jawt|splashscreen|jsound|fontmanager|atk-wrapper|policytool|appletviewer|glass|prism|javafx|jfx|fxplugins|avplugin|gstreamer|cef/;
const TRUST_STORES = ["lib/security/cacerts", "jre/lib/security/cacerts"];
/** jlink takes these from the modules, without the site's edits and without a distribution's trust store. */
const SETTINGS = ["/conf", "/lib/security"];
/** Where the start scripts of Debian, Red Hat and SUSE look for a Java. */
const USUAL_HOMES = ["lib/jvm/default-java", "lib/jvm/java", "lib/jvm/jre", "lib64/jvm/java", "lib64/jvm/jre"];

/** A link within the runtime stays a link, one that leads out is followed, and one that dangles is left out. */
export function copyRuntime(image: Mirror, { home, owns }: Runtime, top = ""): void {
  const isWanted = (relative: Bytes): boolean => owns(relative) && !NOT_FOR_RUNNING.test(relative);
  const visit = (relative: Bytes, above: readonly Bytes[]): void => {
    const [from, to] = [join(home, relative), join(JAVA, relative)];
    const real = attempt(() => realPath(from), ...LEADS_NOWHERE);
    if (real === undefined || real === image.root) return;
    const { type } = stat(real);
    const isInner = isWithin(real, join(home, top)) && isWanted(real.slice(home.length));
    // A link to a directory above itself would never end, and any other may lead to the user's own files.
    const mayEnter = real === from || (CORE.test(relative) && !holdsUsersHome(real));
    if (real !== from && isInner) image.link(to, join(JAVA, real.slice(home.length)));
    else if (type === "file") image.copy(from, to);
    else if (type === "directory" && mayEnter && !above.some((each) => isWithin(each, real))) {
      image.makeDirectory(to, modeOfCopy(real));
      const entries = listDirectory(from).map((name) => `${relative}/${name}`);
      for (const entry of entries.filter(isWanted)) ifReadable(home + entry, () => visit(entry, [...above, real]));
    }
  };
  visit(top, []);
}

/** Only reads. Returns the modules to link: those that are named, and the security providers that they rely on. */
export function chooseModules(home: Bytes, modules: readonly Bytes[]): Bytes[] {
  if (!isRunnable(`${home}/bin/jlink`))
    throw new ImageFailure("cannotLink", `--modules needs jlink, and the Java in ${quote(home)} has none`);
  const { status, output } = runJavaTool([`${home}/bin/java`, "--list-modules"]);
  if (status !== 0) throw new ImageFailure("cannotLink", `java --list-modules failed: ${summarize(output)}`);
  const available: Bytes[] = output.match(/^[\w.]+(?=@|$)/gm) ?? [];
  const unknown = modules.find((name) => !available.includes(name));
  if (unknown !== undefined)
    throw new ImageFailure("unknownModule", `the JDK in ${quote(home)} has no module ${quote(unknown)}`);
  // No module requires a provider. Before Java 22, TLS has no elliptic curves without the first.
  const providers = ["jdk.crypto.ec", ...(usesPkcs11(home) ? ["jdk.crypto.cryptoki"] : [])];
  return [...modules, ...providers.filter((name) => available.includes(name))];
}

export function linkRuntime(image: Mirror, runtime: Runtime, modules: readonly Bytes[]): void {
  const [{ home }, top] = [runtime, image.onHost(JAVA)];
  image.makeDirectory(split(JAVA)[0]);
  const options = ["--add-modules", modules.join(","), "--no-header-files", "--no-man-pages", "--output", top];
  const { status, output } = runJavaTool([`${home}/bin/jlink`, ...options]);
  if (status !== 0) {
    const lack = isFile(`${home}/jmods/java.base.jmod`) ? "" : ", and the JDK has no jmods";
    throw new ImageFailure("cannotLink", `jlink failed${lack}: ${summarize(output)}`);
  }
  sys.chmod(top, modeOfCopy(home));
  for (const relative of SETTINGS.filter((each) => exists(home + each))) {
    if (exists(top + relative)) removeTree(top + relative);
    copyRuntime(image, runtime, relative);
  }
}

/** jlink leaves out the archive of classes with which a JVM starts twice as fast. */
export function dumpSharedClasses(image: Mirror): void {
  const outcome = bestEffort(() => runJavaTool([image.onHost(`${JAVA}/bin/java`), "-Xshare:dump"]));
  if (outcome?.status !== 0) warn("java -Xshare:dump failed, so the image's JVM will start more slowly");
}

/** Makes each path at which a script may look for Java lead to the image's. */
export function linkUsualPlaces(image: Mirror, home: Bytes): void {
  image.javaHome = home;
  for (const name of listDirectory(image.onHost(`${JAVA}/bin`))) image.link(`/usr/bin/${name}`, `${JAVA}/bin/${name}`);
  image.link("/etc/alternatives/java", `${JAVA}/bin/java`);
  image.bring(split(home)[0]);
  const aliases = entriesOf("/usr/lib/jvm").filter((path) => bestEffort(() => realPath(path)) === home);
  for (const path of [home, ...aliases, ...USUAL_HOMES.map((each) => `/usr/${each}`)]) image.link(path, JAVA);
  if (!TRUST_STORES.some((store) => image.has(join(JAVA, store))))
    warn("this Java has no trust store, so its TLS clients trust no one");
}

/** Gives the image's runtime what the original finds outside its directory. Returns those libraries. */
export function addLibrariesOfRuntime(image: Mirror, libraries: Libraries, home: Bytes): Library[] {
  const top = image.onHost(JAVA);
  const binaries = filesBelow(top).filter((path) => /\/bin\/[^/]+$|\/jspawnhelper$|\.so(\.[\d.]+)?$/.test(path));
  // The loader reads the originals, because a relative RPATH leads nowhere from a copy.
  const originals = binaries.map((path) => home + path.slice(top.length)).filter(isFile);
  const loader = startedFiles(`${home}/bin/java`)[1]?.path;
  const found = libraries.addForUser(originals, loader && GLIBC_LOADER.test(loader) ? loader : undefined);
  const present = found.flatMap(({ path }) => path ?? []);
  const missing = missingAmong(found, [...binaries, ...present]);
  refuseMissing(
    missing.filter(({ user }) => CORE.test(user.slice(home.length)) && !DESKTOP_PARTS.test(split(user)[1])),
  );
  if (missing.length > 0)
    warn(`the host lacks ${describeMissing(missing)}; those parts of Java work neither here nor in the image`);
  return found;
}
