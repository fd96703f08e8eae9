// Puts the Java runtime into the image: a copy of the whole, or what jlink makes of it.
import { type Bytes, quote } from "../bytes";
import * as sys from "../linux/calls";
import { startedFiles } from "../linux/executable";
import { attempt, bestEffort } from "../linux/ffi";
import { isFile, isRunnable, listDirectory, readFile } from "../linux/files";
import { environment } from "../linux/processes";
import { join, split } from "../path";
import { failure, warn } from "./failures";
import { runHelper } from "./helper";
import type { Image } from "./image";
import { addLibraries, describeMissing, type Library, refuseMissing, usersLibraries } from "./libraries";
import { filesBelow } from "./walk";

export const JAVA = "/opt/java";
const NOT_FOR_RUNNING = /^\/(demo|docs?|include|jmods|man|sample|(lib\/)?(javafx-)?src\.zip)(\/|$)/;
/** The parts for windows, sound and fonts. A server often lacks their libraries, and its Java runs without them. */
const DESKTOP_PARTS =
  /awt_(x|wl)awt|jawt|splashscreen|jsound|fontmanager|atk-wrapper|policytool|appletviewer|glass|prism|javafx|jfx|fxplugins|avplugin|gstreamer|cef/;
const TRUST_STORES = ["lib/security/cacerts", "jre/lib/security/cacerts"];

export function copyRuntime(image: Image, home: Bytes): void {
  const isOwn = packageFilter(home);
  image.copyTree(home, JAVA, (relative) => isOwn(relative) && !NOT_FOR_RUNNING.test(relative));
}

/** conda installs Java 8 straight into an environment, among other packages. Its record tells the JDK's files from theirs. */
function packageFilter(home: Bytes): (relative: Bytes) => boolean {
  const name = bestEffort(() => listDirectory(`${home}/conda-meta`))?.find((each) => /^openjdk-\d.*\.json$/.test(each));
  if (name === undefined) return () => true;
  const record = readFile(`${home}/conda-meta/${name}`);
  return (relative) => record.includes(`"${relative.slice(1)}"`) || record.includes(`"${relative.slice(1)}/`);
}

/** Only reads. */
export function checkModules(home: Bytes, modules: readonly Bytes[]): void {
  if (!isRunnable(`${home}/bin/jlink`))
    throw failure("cannotLink", `--modules needs jlink, and the Java in ${quote(home)} has none`);
  const { succeeded, output } = runHelper([`${home}/bin/java`, "--list-modules"], environment());
  if (!succeeded) throw failure("cannotLink", `java --list-modules failed: ${summarize(output)}`);
  const available: Bytes[] = output.match(/^[\w.]+(?=@|$)/gm) ?? [];
  const unknown = modules.find((name) => !available.includes(name));
  if (unknown !== undefined)
    throw failure("unknownModule", `the JDK in ${quote(home)} has no module ${quote(unknown)}`);
}

export function linkRuntime(image: Image, home: Bytes, modules: readonly Bytes[]): void {
  image.makeDirectory(split(JAVA)[0]);
  const options = [
    "--add-modules",
    modules.join(","),
    "--no-header-files",
    "--no-man-pages",
    "--output",
    image.onHost(JAVA),
  ];
  const { succeeded, output } = runHelper([`${home}/bin/jlink`, ...options], environment());
  if (!succeeded) {
    const lack = isFile(`${home}/jmods/java.base.jmod`) ? "" : ", and the JDK has no jmods";
    throw failure("cannotLink", `jlink failed${lack}: ${summarize(output)}`);
  }
  // A distribution keeps the real trust store outside the modules.
  for (const store of TRUST_STORES.filter((each) => isFile(join(home, each)))) {
    attempt(() => sys.unlinkat("AT_FDCWD", image.onHost(join(JAVA, store)), []), "ENOENT");
    image.copy(join(home, store), join(JAVA, store));
  }
}

/** jlink leaves out the archive of classes with which a JVM starts twice as fast. */
export function dumpSharedClasses(image: Image): void {
  const outcome = bestEffort(() => runHelper([image.onHost(`${JAVA}/bin/java`), "-Xshare:dump"], environment()));
  if (!outcome?.succeeded) warn("java -Xshare:dump failed, so the image's JVM will start more slowly");
}

/** Gives the image's runtime what the original finds outside its directory. Returns those libraries. */
export function connectRuntime(image: Image, home: Bytes): Library[] {
  for (const name of listDirectory(image.onHost(`${JAVA}/bin`))) image.link(`/usr/bin/${name}`, `${JAVA}/bin/${name}`);
  const loader = startedFiles(`${home}/bin/java`)[1];
  if (loader) image.share(loader.path);
  if (!TRUST_STORES.some((store) => image.has(join(JAVA, store))))
    warn("this Java has no trust store, so its TLS clients trust no one");

  const top = image.onHost(JAVA);
  const binaries = filesBelow(top).filter((path) => /\/bin\/(java|jlink)$|\/jspawnhelper$|\.so(\.[\d.]+)?$/.test(path));
  // ldd reads the originals, because a relative RPATH leads nowhere from a copy.
  const libraries = usersLibraries(binaries.map((path) => home + path.slice(top.length)).filter(isFile));
  // The launcher has loaded libjvm before the libraries that name it, and they may rely on one another in the same way.
  const provided = new Set([
    ...binaries.map((path) => split(path)[1]),
    ...libraries.filter(({ path }) => path).map(({ name }) => name),
  ]);
  const missing = libraries.filter(({ name }) => !provided.has(name));
  refuseMissing(missing.filter(({ user }) => !DESKTOP_PARTS.test(split(user)[1])));
  if (missing.length > 0)
    warn(`the host lacks ${describeMissing(missing)}; those parts of Java work neither here nor in the image`);
  addLibraries(image, libraries, home, JAVA);
  return libraries;
}

function summarize(output: Bytes): Bytes {
  return quote(output.trim().slice(0, 400));
}
