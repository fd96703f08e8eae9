// Works out what would provide each missing path: a value for --with, a flag for jbox-run, or just a new image.
import { type Bytes, printable, quote } from "../../bytes";
import { exists, isDirectory, isFile, realOrSame, realPath } from "../../linux/files";
import { type Manifest, namedIn } from "../../manifest";
import { isWithin, pathAndAncestors } from "../../path";
import { isJava } from "../inspect/managers";
import { isSharedPrefix } from "../inspect/shared";
import { isProgram, packageSpelling } from "../inspect/wanted";
import type { Gap } from "./gaps";
import type { Owner, Owners } from "./owners";
import type { Doubt, Trust } from "./trust";

export interface Remedy {
  /** The package or the installation, as the report names it. */
  readonly subject: Bytes;
  /** The values for --with. */
  readonly values: readonly Bytes[];
  /** A path that shows why. */
  readonly path: Bytes;
  /** Why the remedy stays out of the command, if it does. */
  readonly doubt: Doubt | undefined;
}

export interface Data {
  readonly path: Bytes;
  readonly destination: Bytes;
  /** Whether the user has chosen it, or else it is public. */
  readonly isSafe: boolean;
}

export interface Remedies {
  /** One for each package or installation, the last lookup first: a program usually stops at what it needs. */
  readonly remedies: Remedy[];
  readonly data: Data[];
  /** Paths that the image's own flags would bring now. */
  readonly stale: Bytes[];
  /** A line for each listed directory that lacks the entries of too many packages to add them all. */
  readonly crowded: Bytes[];
}

const MAX_PACKAGES_IN_DIRECTORY = 3;
const MAX_NAMES_IN_LINE = 60;

export function findRemedies(
  gaps: readonly Gap[],
  manifest: Manifest | undefined,
  trust: Trust,
  owners: Owners,
): Remedies {
  const trees = namedIn(manifest)
    .filter((each) => each.startsWith("/") && isDirectory(each))
    .map(realOrSame);
  const offers = new Offers(manifest, trust);
  const data: Data[] = [];
  const stale = new Set<Bytes>();
  const crowded: Bytes[] = [];
  const isStale = ({ path, destination = path, isLibrary }: Gap): boolean =>
    !isLibrary && destination === path && trees.some((tree) => isWithin(realPath(path), tree));
  const take = (gap: Gap, owner: Owner | undefined): void => {
    const { path, destination, reachedBy = path } = gap;
    const directory = owner && sharedDataDirectory(gap, trust);
    if (data.some((each) => each.path === directory)) return;
    if (isStale(gap)) {
      stale.add(path);
    } else if (directory && !trust.withoutReadOnlySources().doubtAboutTree(directory)) {
      data.push({ path: directory, destination: directory, isSafe: true });
    } else if (destination === undefined || owner || trust.isMounted(path)) {
      offers.addFor(gap, owner);
    } else {
      const isSafe = !trust.isWritableByProgram(reachedBy) || (isFile(path) && trust.isPublic(path));
      data.push({ path, destination, isSafe });
    }
  };
  for (const [directory, group] of Map.groupBy(gaps.toReversed(), (gap) => gap.directory)) {
    const found = group.map(({ path }) => owners.of(path));
    const passedOver = directory === undefined ? new Set() : passOver(found, directory, crowded);
    group.forEach((gap, index) => {
      const owner = found[index];
      const isLeftOut = owner && (isJava(owner.package) || passedOver.has(owner.package));
      if (!isLeftOut) take(gap, owner);
    });
  }
  return { remedies: offers.all, data, stale: [...stale], crowded };
}

/**
 * A volume may be a farm of symlinks into one directory of the system, as a distribution's Maven repository is. The
 * program stops at the first that dangles, so offering each one's package would take a round for each.
 */
function sharedDataDirectory({ path, destination = "", reachedBy = path }: Gap, trust: Trust): Bytes | undefined {
  const [directory] = /^\/usr(\/local)?\/share\/[^/]+(?=\/)/.exec(destination) ?? [];
  if (!directory || !isDirectory(directory) || !trust.isMounted(reachedBy) || trust.isWritableByProgram(reachedBy))
    return undefined;
  return isWithin(path, realPath(directory)) ? directory : undefined;
}

/** Collects one remedy for each package or installation. */
class Offers {
  private readonly bySubject = new Map<Bytes, Remedy>();

  constructor(
    private readonly manifest: Manifest | undefined,
    private readonly trust: Trust,
  ) {}

  get all(): Remedy[] {
    return [...this.bySubject.values()];
  }

  addFor({ path, directory, isLibrary }: Gap, owner: Owner | undefined): void {
    const hasPlantedRecord = owner?.source.startsWith("/") && this.trust.mayBePlanted(`${owner.source}/conda-meta`);
    const doubt = hasPlantedRecord ? "planted" : this.trust.doubtAbout(path);
    if (doubt || isLibrary) {
      this.add(path, [path], path, doubt);
      return;
    }
    // A program's path brings its package too, and puts the program on PATH.
    const program = directory === undefined && /\/s?bin\/[^/]+$/.test(path) && isProgram(path) ? [path] : [];
    if (owner && !this.isInImage(owner)) {
      this.add(`package ${owner.package.name}`, [program[0] ?? packageSpelling(owner.source, owner.package)], path);
      return;
    }
    // The widest choice without a doubtful file. The path may lead into it through symlinks that are outside it.
    const choices = [owner ? undefined : installationHolding(path), directory, path];
    for (const choice of choices.filter((each) => each !== undefined)) {
      const values = new Set([choice, ...(isWithin(path, choice) ? program : [path])]);
      if (this.add(choice, [...values], path)) return;
    }
  }

  /** Returns whether the remedy goes into the command. A package's private files stay out of an image anyway. */
  private add(subject: Bytes, values: Bytes[], path: Bytes, doubt?: Doubt): boolean {
    const remedy = this.bySubject.get(subject) ?? {
      subject,
      values,
      path,
      doubt: doubt ?? (subject.startsWith("/") ? this.trust.doubtAboutTree(subject) : undefined),
    };
    this.bySubject.set(subject, remedy);
    return !remedy.doubt;
  }

  private isInImage({ source, package: { name } }: Owner): boolean {
    return this.manifest?.packages.some((each) => each.source === source && each.name === name) ?? false;
  }
}

function installationHolding(path: Bytes): Bytes | undefined {
  const real = realPath(path);
  return [path, real].map(installationOf).find((prefix) => prefix && isWithin(real, realPath(prefix)));
}

/**
 * A listing does not show which entry the program was after. Of a conda environment's packages, those that no other one
 * brings along are offered. The system may have hundreds, which only get a line in `crowded`.
 */
function passOver(owners: readonly (Owner | undefined)[], directory: Bytes, crowded: Bytes[]): Set<Owner["package"]> {
  const packagesOf = (isConda: boolean): Owner["package"][] => [
    ...new Set(owners.flatMap((owner) => (owner && owner.source.startsWith("/") === isConda ? owner.package : []))),
  ];
  const conda = packagesOf(true);
  const system = packagesOf(false);
  const needed = new Set(conda.flatMap(({ depends }) => depends.flat()));
  const brought = conda.filter(({ name }) => needed.has(name));
  const isCrowded = system.length > MAX_PACKAGES_IN_DIRECTORY;
  const names = system
    .slice(0, MAX_NAMES_IN_LINE)
    .map(({ name }) => printable(name))
    .sort();
  if (isCrowded)
    crowded.push(`${quote(directory)}: ${names.join(", ")}${system.length > names.length ? ", and others" : ""}`);
  return new Set([...(brought.length < conda.length ? brought : []), ...(isCrowded ? system : [])]);
}

/** The nearest directory above the path that has a bin, unless other software or conda's other environments share it. */
function installationOf(path: Bytes): Bytes | undefined {
  const prefix = pathAndAncestors(path).findLast((each) => isDirectory(`${each}/bin`));
  const isShared =
    !prefix || prefix.lastIndexOf("/") === 0 || isSharedPrefix(realPath(prefix)) || exists(`${prefix}/condabin`);
  return isShared ? undefined : prefix;
}
