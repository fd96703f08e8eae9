// Sums up how the host has changed: one line for the Java, for each package, for each named directory, and for each
// other file.
import { type Bytes, printable, quote } from "../../bytes";
import { isDirectory, realOrSame } from "../../linux/files";
import { type Manifest, namedIn } from "../../manifest";
import { isWithin, split } from "../../path";
import type { Owners } from "../advice/owners";
import { versionOf } from "../inspect/find-java";

/** From the most telling to the least. The last two only follow from another change. */
const KINDS = ["differs", "has got another mode", "has gone", "is new", "would be added", "would be left out"] as const;

/** The path is the host's. */
export interface Change {
  readonly path: Bytes;
  readonly what: (typeof KINDS)[number];
}

export interface Comparison {
  readonly changes: readonly Change[];
  /** Why the image cannot be made again as it was. */
  readonly obstacle?: Bytes;
}

export function describeChanges({ changes, obstacle }: Comparison, manifest: Manifest, owners: Owners): Bytes[] {
  const trees = namedIn(manifest)
    .filter((path) => path.startsWith("/") && isDirectory(path))
    .map(realOrSame);
  const lines = changedPackages(manifest, owners);
  const { home, version } = manifest.java;
  const java = `the Java in ${home}`;
  if (!isDirectory(home)) lines.set(java, `${printable(version)} has gone`);
  else if (versionOf(home) !== version) lines.set(java, `${printable(version)} is now ${versionOf(home)}`);
  const subjectOf = ({ path }: Change): Bytes => {
    const real = realOrSame(path);
    if (isWithin(path, home) || isWithin(real, home)) return java;
    const owner = owners.of(path);
    return owner
      ? `package ${owner.package.name}`
      : (trees.find((tree) => isWithin(path, tree) || isWithin(real, tree)) ?? path);
  };
  for (const [subject, [first, ...others]] of Map.groupBy(mostTelling(changes), subjectOf)) {
    if (!first || lines.has(subject)) continue;
    const more = others.length > 0 ? `, and ${others.length} more changed` : "";
    lines.set(subject, `${subject === first.path ? "it" : quote(first.path)} ${first.what}${more}`);
  }
  const described = Array.from(lines, ([subject, text]) => `${printable(subject)}: ${text}`);
  return obstacle === undefined ? described : [...described, `the same image can no longer be made: ${obstacle}`];
}

/** A file with several copies counts once, and a directory that has gone or is new stands for its entries. */
function mostTelling(changes: readonly Change[]): Change[] {
  const rank = ({ what }: Change): number => KINDS.indexOf(what);
  const causes = changes.filter(({ what }) => !what.startsWith("would"));
  const sorted = (causes.length > 0 ? causes : [...changes]).sort(
    (a, b) => rank(a) - rank(b) || (a.path < b.path ? -1 : 1),
  );
  const byPath = new Map<Bytes, Change>();
  for (const change of sorted) if (!byPath.has(change.path)) byPath.set(change.path, change);
  return [...byPath.values()].filter(({ path, what }) => path === "/" || byPath.get(split(path)[0])?.what !== what);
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
