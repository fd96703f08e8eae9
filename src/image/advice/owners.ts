// Finds the package that a file of the host belongs to.
import type { Bytes } from "../../bytes";
import { realOrSame } from "../../linux/files";
import { pathAndAncestors } from "../../path";
import { condaPrefixOf, filesOf, type Package, spellings } from "../inspect/databases";
import { Managers } from "../inspect/managers";

/** The source is "dpkg", "rpm", or a conda environment's prefix. */
export interface Owner {
  readonly source: Bytes;
  readonly package: Package;
}

/** An index of all the host's files takes longer to build than this many searches take. */
const MAX_SEARCHES = 100;

export class Owners {
  private searches = 0;
  readonly managers = new Managers();
  private readonly indexes = new Map<Bytes, Map<Bytes, Package>>();

  /** The owner of the path, or else of the file that the path leads to. */
  of(given: Bytes): Owner | undefined {
    for (const path of [given, realOrSame(given)]) {
      for (const source of [condaPrefixOf(path) ?? [], "dpkg", "rpm"].flat()) {
        const found = spellings(path)
          .map((each) => this.find(source, each))
          .find(Boolean);
        if (found) return { source, package: found };
      }
    }
    return undefined;
  }

  private find(source: Bytes, path: Bytes): Package | undefined {
    if (source.startsWith("/") || path.includes("\n") || ++this.searches > MAX_SEARCHES)
      return this.index(source).get(path);
    return this.managers.load(source).installed.findLast(({ files }) => files.includes(`\n${path}\n`));
  }

  private index(source: Bytes): Map<Bytes, Package> {
    // conda lists no directories, so each one counts for a package that has files in it.
    const pathsOf = (each: Package): Bytes[] =>
      source.startsWith("/") ? filesOf(each).flatMap(pathAndAncestors) : filesOf(each);
    const index =
      this.indexes.get(source) ??
      new Map(this.managers.load(source).installed.flatMap((each) => pathsOf(each).map((file) => [file, each])));
    this.indexes.set(source, index);
    return index;
  }
}
