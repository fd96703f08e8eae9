// Chooses the packages that a program needs, and brings their files.
import { type Bytes, printable, quote, shellWord } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { exists, isFile, readLink, realPath } from "../linux/files";
import { note } from "../messages";
import { isWithin, join, lineage, split } from "../path";
import { type Package, readConda, readDpkg, readRpm } from "./databases";
import { JAVA } from "./image";
import type { Mirror } from "./mirror";
import { isPublic } from "./modes";
import { addSystemPrograms } from "./programs";
import { entriesOf, ifReadable } from "./walk";

/** What a Java runtime is called, or provides: for Debian, for RPM and for conda. */
const JAVA_RUNTIME = /^java\d*-(runtime|sdk)|^(java|jre)(-[\d.]+)?(-headless|-devel)?$|^openjdk$/;
/** Below /usr, or below a prefix of conda's. The archive of locales can take 200 MB. */
const NOT_FOR_RUNNING = /^\/(share\/(doc|doc-base|gtk-doc|info|lintian|man)|man|lib\/(debug|\.build-id|locale))(\/|$)/;
/** jbox provides these for each run. */
const OF_EACH_RUN = ["/etc/hosts", "/etc/resolv.conf", "/etc/mtab"];
/** A directory that a package can have for itself. In /etc, such a directory would hold the site's secrets. */
const MAY_BE_OWN = /^\/usr\/(?!local\/|src\/)[^/]+\/./;

/** The packages of one manager: the system's, or those of one prefix of conda's. */
export class Packages {
  private readonly chosen = new Set<Package>();
  private readonly byName = new Map<Bytes, Package>();

  constructor(
    private readonly all: readonly Package[],
    readonly prefix?: Bytes,
  ) {
    for (const each of all) for (const name of each.provides) this.byName.set(name, each);
    for (const each of all) this.byName.set(each.name, each);
  }

  /** Chooses the package with this name or this file, and all that it depends on. False if there is none. */
  choose(wanted: Bytes): boolean {
    const found = this.find([wanted]);
    if (found) this.chosen.add(found);
    // The loop also visits what it adds.
    for (const each of found ? this.chosen : []) {
      for (const needed of isJava(each) ? [] : each.depends) this.chosen.add(this.find(needed) ?? each);
    }
    return found !== undefined;
  }

  bringInto(image: Mirror): void {
    const filesOf = (some: Package[]): Bytes[] => some.flatMap(({ files }) => files.match(/[^\n]+/g) ?? []);
    standInForJava(image, filesOf([...this.chosen].filter(isJava)));
    const listed = new Set(filesOf([...this.chosen].filter((each) => !isJava(each))).filter(this.isWanted));
    const closed = [...listed].filter(
      (path) => !this.prefix && /^\/(etc|var)\//.test(path) && isFile(path) && !isPublic(path),
    );
    for (const path of closed) listed.delete(path);
    if (closed.length > 0)
      note(`these settings are closed to other users, so each needs a --with: ${closed.map(quote).join(", ")}`);
    const directories = [...listed].filter((path) => image.bringEntry(path));
    if (listed.size > 0 && !this.prefix) {
      const others = filesOf(this.all.filter((each) => isJava(each) || !this.chosen.has(each)));
      this.bringUnlisted(image, directories, listed, others);
      bringAlternatives(image);
      // Debian's start scripts ask it for the architecture, and no package has to declare that.
      addSystemPrograms(image, ["dpkg"]);
    }
    this.nameRecommended();
  }

  /** Some files are written at installation, such as a table of plugins. They lie where no other package has files. */
  private bringUnlisted(image: Mirror, directories: Bytes[], listed: Set<Bytes>, others: Bytes[]): void {
    const shared = new Set<Bytes>();
    const parentOf = (path: Bytes): Bytes => path.slice(0, path.lastIndexOf("/"));
    for (const path of others) {
      for (let above = parentOf(path); above !== "" && !shared.has(above); above = parentOf(above)) shared.add(above);
    }
    const own = directories.filter(
      (path) => MAY_BE_OWN.test(path) && !spellings(path).some((each) => shared.has(each)),
    );
    for (const path of own.flatMap(entriesOf).filter((each) => !listed.has(each) && this.isWanted(each))) {
      if (image.bringEntry(path)) ifReadable(path, () => image.bringTree(path, this.isWanted));
    }
  }

  private nameRecommended(): void {
    const found = [...this.chosen].flatMap((each) =>
      isJava(each) ? [] : each.recommends.map((names) => this.find(names)),
    );
    const names = [
      ...new Set(found.flatMap((each) => (each && !this.chosen.has(each) && !isJava(each) ? each.name : []))),
    ];
    if (names[0] === undefined) return;
    const remedy = `to add one, name it or one of its programs, as in --with ${shellWord(names[0])}`;
    note(`these installed packages are only recommended, and were left out: ${printable(names.join(", "))}; ${remedy}`);
  }

  private readonly isWanted = (path: Bytes): boolean => {
    const top = this.prefix ?? "/usr";
    return !OF_EACH_RUN.includes(path) && !(isWithin(path, top) && NOT_FOR_RUNNING.test(path.slice(top.length)));
  };

  /** The first of the alternatives that is installed. */
  private find(alternatives: readonly Bytes[]): Package | undefined {
    for (const wanted of alternatives) {
      const lines = wanted.startsWith("/") ? spellings(wanted).map((path) => `\n${path}\n`) : [];
      const found = this.byName.get(wanted) ?? this.all.find(({ files }) => lines.some((line) => files.includes(line)));
      if (found) return found;
    }
    return undefined;
  }
}

/** Reads each database once, when it is first needed. */
export class Managers {
  private readonly read = new Map<Bytes, Packages>();

  get all(): Packages[] {
    return [...this.read.values()];
  }

  /** Chooses the package that has this name, or this program. A link and its target may lie in two packages. */
  choose(wanted: Bytes): Packages | undefined {
    const [parent, name] = split(wanted);
    const paths = wanted.startsWith("/") ? [join(realPath(parent), name), realPath(wanted)] : [];
    const prefixes = paths.flatMap((path) => lineage(path).findLast((each) => exists(`${each}/conda-meta`)) ?? []);
    for (const manager of [...prefixes, "dpkg", "rpm"]) {
      const packages = this.load(manager);
      if ((paths.length > 0 ? paths : [wanted]).filter((each) => packages.choose(each)).length === 0) continue;
      // The file may lie in a minimal package, as perl and python3 do, while the one of its name has what users expect.
      packages.choose(name);
      return packages;
    }
    return undefined;
  }

  private load(manager: Bytes): Packages {
    const readNow = (): Packages =>
      manager.startsWith("/")
        ? new Packages(readConda(manager), manager)
        : new Packages(manager === "dpkg" ? readDpkg() : readRpm());
    const packages = this.read.get(manager) ?? readNow();
    this.read.set(manager, packages);
    return packages;
  }
}

function isJava({ name, provides }: Package): boolean {
  return [name, ...provides].some((each) => JAVA_RUNTIME.test(each));
}

/** A package's list may say /bin/x for /usr/bin/x, or the other way round. */
function spellings(path: Bytes): Bytes[] {
  const short = path.replace(/^\/usr(?=\/(s?bin|lib\w*)\/)/, "");
  return /^\/(s?bin|lib\w*)\//.test(short) ? [short, `/usr${short}`] : [path];
}

/** The image's Java takes the place of a runtime that was left out. */
function standInForJava(image: Mirror, files: readonly Bytes[]): void {
  for (const path of files) {
    const [, home, tool] = /^(.*)(\/bin\/[^/]+)$/.exec(path) ?? [];
    if (!home || !image.has(JAVA + tool)) continue;
    if (/\/jvm(\/|$)/.test(home)) image.link(home, JAVA);
    else image.link(path, JAVA + tool);
  }
}

/** The links by which a host chooses between programs are in no package's list. */
function bringAlternatives(image: Mirror): void {
  for (const choice of entriesOf("/etc/alternatives")) {
    const links = ["/usr/bin", "/usr/sbin"].map((directory) => join(directory, split(choice)[1]));
    const link = links.find((path) => bestEffort(() => readLink(path)) === choice && isFile(path));
    if (link && !image.has(link) && image.has(realPath(link))) image.bring(link);
  }
}
