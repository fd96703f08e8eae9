// Adds the Java runtime at /opt/java: the whole of it, or what jlink has made of it.

import type { Bytes } from "../../bytes";
import { startedFiles } from "../../linux/executable";
import { attempt } from "../../linux/ffi";
import { exists, isFile, listDirectory, PATH_ERRNOS, realPath, stat } from "../../linux/files";
import { warn } from "../../messages";
import { isWithin, join, split } from "../../path";
import type { Runtime } from "../inspect/find-java";
import {
  describeMissing,
  GLIBC_LOADER,
  type Library,
  listLibraries,
  missingAmong,
  refuseMissing,
} from "../inspect/loader";
import { holdsUsersHome } from "../inspect/shared";
import { entersKernel, entriesOf, filesBelow, ifReadable, KERNEL_PATH, targetOf } from "../inspect/walk";
import { addLibraries } from "./libraries";
import { Mirror } from "./mirror";
import { type ImagePlan, JAVA } from "./plan";

const NOT_FOR_RUNNING =
  /\/unfinished-jbox-image-|^\/(demo|docs?|include|jmods|man|sample|(lib\/)?(javafx-)?src\.zip)(\/|$)/;
/**
 * The runtime's own directories. A distribution keeps some of these directories elsewhere, and a vendor adds others.
 */
const CORE = /^\/(bin|conf|jre|legal|lib)(\/|$)/;
/**
 * The parts for desktop windows, sound and fonts. A server often lacks their libraries, and its Java runs without them.
 */
const DESKTOP_PARTS =
  /awt_(x|wl)awt|jawt|splashscreen|jsound|fontmanager|atk-wrapper|policytool|appletviewer|glass|prism|javafx|jfx|fxplugins|avplugin|gstreamer|cef/;
const TRUST_STORES = ["lib/security/cacerts", "jre/lib/security/cacerts"];
/** jlink takes these from the modules, without the site's edits and without a distribution's trust store. */
const SETTINGS = ["/conf", "/lib/security"];
/** Where the start scripts of Debian, Red Hat and SUSE look for a Java. */
const USUAL_HOMES = ["lib/jvm/default-java", "lib/jvm/java", "lib/jvm/jre", "lib64/jvm/java", "lib64/jvm/jre"];

/** A symlink within the runtime stays a symlink, one that leads out is followed, and one that dangles is left out. */
export function addRuntime(plan: ImagePlan, { home, owns }: Pick<Runtime, "home" | "owns">, top = ""): void {
  const mirror = new Mirror(plan, "layout");
  const isWanted = (relative: Bytes): boolean => owns(relative) && !NOT_FOR_RUNNING.test(relative);
  const visit = (relative: Bytes, above: readonly Bytes[]): void => {
    const from = join(home, relative);
    const to = join(JAVA, relative);
    const real = attempt(() => realPath(from), ...PATH_ERRNOS);
    if (real === undefined) return;
    const { type } = stat(from);
    const isInner = isWithin(real, join(home, top)) && isWanted(real.slice(home.length));
    if (real !== from && isInner) mirror.symlink(to, join(JAVA, real.slice(home.length)));
    else if (!KERNEL_PATH.test(home) && entersKernel(from)) mirror.symlink(to, targetOf(from));
    else if (type === "file") mirror.copy(from, to);
    else if (type === "directory") enter(relative, real, above);
  };
  const enter = (relative: Bytes, real: Bytes, above: readonly Bytes[]): void => {
    const from = join(home, relative);
    // A symlink to a directory above itself would never end, and any other may lead to the user's own files.
    const mayEnter = real === from || (CORE.test(relative) && !holdsUsersHome(real));
    if (!mayEnter || above.some((each) => isWithin(each, real))) return;
    mirror.copy(from, join(JAVA, relative));
    const entries = listDirectory(from).map((name) => `${relative}/${name}`);
    for (const entry of entries.filter(isWanted)) ifReadable(home + entry, () => visit(entry, [...above, real]));
  };
  visit(top, []);
}

/** A file that jlink has made, by its path below the runtime's top directory. */
export interface LinkedFile {
  readonly relative: Bytes;
  readonly source: Bytes;
  readonly mode: number;
}

/** jlink's directory is private while the image is being made, so its files get the usual modes here. */
export function listLinkedFiles(directory: Bytes): LinkedFile[] {
  return filesBelow(directory).map((source) => ({
    relative: source.slice(directory.length),
    source,
    mode: stat(source).mode & 0o111 ? 0o755 : 0o644,
  }));
}

/** The top directory gets the original runtime's mode, which keeps a private Java private. */
export function addLinkedRuntime(plan: ImagePlan, runtime: Runtime, linked: readonly LinkedFile[]): void {
  new Mirror(plan, "layout").copy(runtime.home, JAVA);
  const settings = SETTINGS.filter((each) => exists(runtime.home + each));
  for (const { relative, source, mode } of linked) {
    if (settings.some((each) => isWithin(relative, each))) continue;
    plan.add(JAVA + relative, "layout", () => ({ kind: "copy", source, mode, isGenerated: true }));
  }
  for (const relative of settings) addRuntime(plan, runtime, relative);
}

/** Makes each path at which a script may look for Java lead to the image's. */
export function addJavaSymlinks(plan: ImagePlan): void {
  const layout = new Mirror(plan, "layout");
  const defaults = new Mirror(plan, "default");
  const home = plan.javaHome;
  for (const name of plan.list(`${JAVA}/bin`)) layout.symlink(`/usr/bin/${name}`, `${JAVA}/bin/${name}`);
  layout.symlink("/etc/alternatives/java", `${JAVA}/bin/java`);
  layout.bring(split(home)[0]);
  for (const path of [home, ...USUAL_HOMES.map((each) => `/usr/${each}`)]) layout.symlink(path, JAVA);
  // Red Hat's start scripts set JAVA_HOME to one of these. It need not be the system's Java, and may be the JRE in a
  // JDK 8.
  for (const path of ["/usr/lib/jvm", "/usr/lib64/jvm"]
    .flatMap(entriesOf)
    .filter((each) => isFile(`${each}/bin/java`))) {
    const real = realPath(path);
    const target = real.endsWith("/jre") && plan.has(`${JAVA}/jre/bin/java`) ? `${JAVA}/jre` : JAVA;
    (isWithin(real, home) ? layout : defaults).symlink(path, target);
  }
  if (!TRUST_STORES.some((store) => plan.has(join(JAVA, store))))
    warn("this Java has no trust store, so its TLS clients trust no one");
}

/** Gives the image's runtime what the original finds outside its directory. Returns those libraries. */
export function addJavaLibraries(plan: ImagePlan): Library[] {
  const home = plan.javaHome;
  const binaries = [...plan.entries.keys()].filter(
    (path) => isWithin(path, JAVA) && /\/bin\/[^/]+$|\/jspawnhelper$|\.so(\.[\d.]+)?$/.test(path),
  );
  // The loader reads the originals, because a relative RPATH leads nowhere from jlink's copy.
  const originals = binaries.map((path) => home + path.slice(JAVA.length)).filter(isFile);
  const loader = startedFiles(`${home}/bin/java`)[1]?.path;
  const found = listLibraries(originals, {
    usesLibraryPath: true,
    loader: loader && GLIBC_LOADER.test(loader) ? loader : undefined,
  });
  addLibraries(plan, found);
  const missing = missingAmong(found, [...binaries, ...found.flatMap(({ path }) => path ?? [])]);
  refuseMissing(
    missing.filter(({ user }) => CORE.test(user.slice(home.length)) && !DESKTOP_PARTS.test(split(user)[1])),
  );
  if (missing.length > 0)
    warn(`the host lacks ${describeMissing(missing)}, so those parts of Java work neither here nor in the image`);
  return found;
}
