// Compares each copy in an image with its original on the host. The image may be someone else's, so nothing that it
// names is run, and none of its symlinks is followed.
import { type Bytes, printable, quote } from "../../bytes";
import { bestEffort, succeeds } from "../../linux/ffi";
import {
  changedAt,
  checkReadable,
  closing,
  exists,
  type FileStatus,
  isDirectory,
  isFile,
  lstat,
  open,
  readAt,
  readLink,
  readPart,
  realOrSame,
  stat,
} from "../../linux/files";
import { MANIFEST, type Manifest, namedIn } from "../../manifest";
import { isWithin, resolveWith, split } from "../../path";
import { condaPrefixOf, spellings } from "../inspect/databases";
import { versionOf } from "../inspect/find-java";
import { defaultDirectory } from "../inspect/loader";
import { entriesOf, filesBelow } from "../inspect/walk";
import { checkInterruption } from "../interruption";
import { FONTS, listFontFiles } from "../select/fonts";
import { JAVA } from "../select/plan";
import { SPARE_PROGRAMS } from "../select/programs";
import { SETTINGS } from "../select/runtime";
import { GENERATED_FILES } from "../select/settings";
import type { Owners } from "./owners";

/** The path is the host's. */
interface Change {
  readonly path: Bytes;
  readonly what: "differs" | "has gone" | "is new" | "cannot be read in the image";
}

const CHUNK_SIZE = 1 << 20;

/** Returns one line for each package, for each named directory, and for each other file. */
export function describeChanges(
  root: Bytes,
  manifest: Manifest,
  owners: Owners,
): { changes: Bytes[]; compared: number } {
  const entries = listImage(root);
  const trees = namedIn(manifest)
    .filter((path) => path.startsWith("/") && isDirectory(path))
    .map(realOrSame);
  const comparison = new Comparison(root, manifest, entries);
  const found = [...entries].flatMap(([path, status]) => comparison.check(path, status) ?? []);
  const lines = changedPackages(manifest, owners);
  const { home, version } = manifest.java;
  const java = `the Java in ${home}`;
  if (!isDirectory(home)) lines.set(java, `${printable(version)} has gone`);
  else if (versionOf(home) !== version) lines.set(java, `${printable(version)} is now ${versionOf(home)}`);
  const subjectOf = ({ path }: Change): Bytes => {
    if (isWithin(realOrSame(path), home)) return java;
    const owner = owners.of(path);
    return owner ? `package ${owner.package.name}` : (trees.find((tree) => isWithin(path, tree)) ?? realOrSame(path));
  };
  const all = [
    ...found,
    ...comparison.checkLinkedRuntime(),
    ...trees.filter((tree) => entries.has(tree)).flatMap((tree) => comparison.findNew(tree)),
  ];
  for (const [subject, [first, ...others]] of Map.groupBy(all, subjectOf)) {
    if (!first) continue;
    const { path, what } = first;
    const more = others.length > 0 ? `, and ${others.length} more changed` : "";
    if (!lines.has(subject)) lines.set(subject, `${subject === path ? "it" : quote(path)} ${what}${more}`);
  }
  return {
    changes: Array.from(lines, ([subject, text]) => `${printable(subject)}: ${text}`),
    compared: comparison.compared,
  };
}

function changedPackages({ packages }: Manifest, owners: Owners): Map<Bytes, Bytes> {
  const lines = new Map<Bytes, Bytes>();
  for (const { source, name, version } of packages) {
    const installed = /^(\/|dpkg$|rpm$)/.test(source) ? owners.managers.load(source).installed : [];
    const now = installed.filter((each) => each.name === name);
    if (now.some((each) => each.version === version)) continue;
    const change = now[0] ? `is now ${printable(now[0].version)}` : "has gone";
    lines.set(`package ${name}`, `${printable(version)} ${change}`);
  }
  return lines;
}

/** By the paths in the sandbox. */
function listImage(root: Bytes): Map<Bytes, FileStatus> {
  const entries = new Map([["", lstat(root)]]);
  // The loop also visits what it adds.
  for (const [path, { type }] of entries) {
    checkInterruption();
    for (const each of type === "directory" ? entriesOf(root + path) : []) {
      const status = bestEffort(() => lstat(each));
      if (status) entries.set(each.slice(root.length), status);
    }
  }
  return entries;
}

class Comparison {
  compared = 0;
  /** When the image was made, in milliseconds since 1970. */
  private readonly made: number;
  private readonly isLinked: boolean;
  private readonly secondPlaces = [...spellings(`${defaultDirectory()}/`), `${SPARE_PROGRAMS}/`];
  private bySize: Map<number | undefined, Bytes[]> | undefined;

  constructor(
    private readonly root: Bytes,
    private readonly manifest: Manifest,
    private readonly entries: ReadonlyMap<Bytes, FileStatus>,
  ) {
    const [seconds = 0n, nanoseconds = 0n] = entries.get(MANIFEST)?.modified ?? [];
    this.made = Number(seconds) * 1000 + Number(nanoseconds) / 1e6;
    this.isLinked = manifest.flags.some((flag) => flag.startsWith("--modules="));
  }

  check(path: Bytes, status: FileStatus): Change | undefined {
    if (status.type === "directory")
      return succeeds(() => checkReadable(this.root + path))
        ? undefined
        : { path, what: "cannot be read in the image" };
    if (status.type === "link") return this.checkSymlink(path);
    if (status.type !== "file" || this.isGenerated(path)) return undefined;
    const candidates = this.originalsOf(path);
    const originals = candidates.filter(isFile);
    const isSame = originals.some((each) => this.matches(path, status, each));
    if (!isSame && (this.isWrapper(path) || this.isSecondName(path, status))) return undefined;
    this.compared++;
    return isSame
      ? undefined
      : { path: originals[0] ?? candidates[0] ?? path, what: originals[0] ? "differs" : "has gone" };
  }

  /** jlink's files are no copies, so only the time of their source tells. */
  checkLinkedRuntime(): Change[] {
    const path = `${this.manifest.java.home}/lib/modules`;
    return this.isLinked && isFile(path) && changedAt(stat(path)) > this.made ? [{ path, what: "differs" }] : [];
  }

  findNew(tree: Bytes): Change[] {
    const isNew = (path: Bytes): boolean =>
      !exists(this.root + this.resolve(path)) && !this.entries.has(path) && succeeds(() => checkReadable(path));
    return filesBelow(tree)
      .filter(isNew)
      .map((path) => ({ path, what: "is new" }));
  }

  private resolve(path: Bytes): Bytes {
    return resolveWith(path, (each) =>
      this.entries.get(each)?.type === "link" ? readLink(this.root + each) : undefined,
    );
  }

  /** The host may have moved a symlink to another version, and have kept the old one. */
  private checkSymlink(path: Bytes): Change | undefined {
    const target = this.resolve(path);
    if (
      isWithin(target, JAVA) ||
      isWithin(path, JAVA) ||
      !this.entries.has(target) ||
      bestEffort(() => lstat(path))?.type !== "link"
    )
      return undefined;
    const [now, then] = [path, target].map((each) => bestEffort(() => stat(each).identity));
    return now && then && now !== then && !isWithin(target, "/usr/lib/locale") ? { path, what: "differs" } : undefined;
  }

  private isGenerated(path: Bytes): boolean {
    if (path === MANIFEST || (path in GENERATED_FILES && !namedIn(this.manifest).includes(path))) return true;
    return this.isLinked && isWithin(path, JAVA) && !SETTINGS.some((each) => isWithin(path, JAVA + each));
  }

  private originalsOf(path: Bytes): Bytes[] {
    const { home } = this.manifest.java;
    if (isWithin(path, JAVA)) return [home + path.slice(JAVA.length), path];
    const [directory, name] = split(path);
    if (directory !== FONTS) return [...new Set([path, ...spellings(path)])];
    const prefixes = [condaPrefixOf(home) ?? [], this.manifest.libraryPath.map((each) => split(each)[0])].flat();
    return listFontFiles(prefixes).filter((each) => each.endsWith(`/${name}`));
  }

  private isWrapper(path: Bytes): boolean {
    return (
      /^\/usr\/(local\/)?s?bin\//.test(path) && readPart(this.root + path, 0, 65536).includes(`${SPARE_PROGRAMS}/`)
    );
  }

  /** A library or a program has a second copy, in case a volume hides the first. That first one is compared. */
  private isSecondName(path: Bytes, status: FileStatus): boolean {
    const isSecondPlace = (each: Bytes): boolean => this.secondPlaces.includes(`${split(each)[0]}/`);
    this.bySize ??= Map.groupBy(this.entries.keys(), (each) => this.entries.get(each)?.size);
    const isFirst = (each: Bytes): boolean =>
      !isSecondPlace(each) &&
      this.entries.get(each)?.type === "file" &&
      (bestEffort(() => haveSameContent(this.root + path, this.root + each, status.size)) ?? true);
    return isSecondPlace(path) && (this.bySize.get(status.size) ?? []).some(isFirst);
  }

  /** A copy keeps its mtime. A package manager may keep it too, but cannot keep the ctime. */
  private matches(path: Bytes, status: FileStatus, original: Bytes): boolean {
    const found = stat(original);
    if (found.size !== status.size) return false;
    const hasSameTime = `${found.modified}` === `${status.modified}`;
    if (hasSameTime && changedAt(found) < this.made) return true;
    return bestEffort(() => haveSameContent(this.root + path, original, status.size)) ?? hasSameTime;
  }
}

function haveSameContent(first: Bytes, second: Bytes, size: number): boolean {
  const compare = (a: number, b: number): boolean => {
    for (let at = 0; at < size; at += CHUNK_SIZE) {
      checkInterruption();
      const length = Math.min(CHUNK_SIZE, size - at);
      if (readAt(a, at, length) !== readAt(b, at, length)) return false;
    }
    return true;
  };
  return closing(open(first, ["O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK"]), (a) =>
    closing(open(second, ["O_RDONLY", "O_NONBLOCK"]), (b) => compare(a, b)),
  );
}
