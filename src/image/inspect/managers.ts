// Chooses the packages that --with names, and those that they depend on.

import type { Bytes } from "../../bytes";
import { variable } from "../../linux/environment";
import { realPath } from "../../linux/files";
import { join, split } from "../../path";
import type { Database } from "./databases";
import { condaPrefixOf, type Package, readConda, readDpkg, readRpm, spellings } from "./databases";

/** What a Java runtime is called, or provides: for Debian, for RPM and for conda. */
const JAVA_RUNTIME = /^java\d*-(runtime|sdk)|^(java|jre)(-[\d.]+)?(-headless|-devel)?$|^openjdk$/;

export function isJava({ name, provides }: Package): boolean {
  return [name, ...provides].some((each) => JAVA_RUNTIME.test(each));
}

function readDatabase(source: Bytes): Database {
  if (source.startsWith("/")) return readConda(source);
  return source === "dpkg" ? readDpkg() : readRpm();
}

/** The packages of dpkg, of RPM, or of one conda environment. */
export class Manager {
  readonly chosen = new Set<Package>();
  readonly installed: readonly Package[];
  readonly problems: readonly Bytes[];
  /** Only conda has one. */
  readonly prefix: Bytes | undefined;
  private readonly byName = new Map<Bytes, Package>();

  /** `source` is "dpkg", "rpm", or a conda environment's prefix. */
  constructor(readonly source: Bytes) {
    this.prefix = source.startsWith("/") ? source : undefined;
    const { packages, problems } = readDatabase(source);
    this.installed = packages;
    this.problems = problems;
    for (const each of this.installed) for (const name of each.provides) this.byName.set(name, each);
    for (const each of this.installed) this.byName.set(each.name, each);
  }

  /** Chooses the package with this name or this file, and all that it depends on. False if there is none. */
  choose(wanted: Bytes): boolean {
    const found = this.find([wanted]);
    if (!found || this.chosen.has(found)) return found !== undefined;
    this.chosen.add(found);
    // The loop also visits what it adds.
    for (const each of this.chosen) {
      for (const needed of isJava(each) ? [] : each.depends) this.chosen.add(this.find(needed) ?? each);
    }
    // Without a record of the dependencies, any package of the environment may be one.
    const isUnrecorded =
      this.installed.every(({ depends }) => depends.length === 0) || [...this.chosen].some(({ isStub }) => isStub);
    if (this.prefix && isUnrecorded) for (const each of this.installed) this.chosen.add(each);
    return true;
  }

  /** The first of the alternatives that is installed. */
  find(alternatives: readonly Bytes[]): Package | undefined {
    for (const wanted of alternatives) {
      const lines = wanted.startsWith("/") ? spellings(wanted).map((path) => `\n${path}\n`) : [];
      const found =
        this.byName.get(wanted) ?? this.installed.find(({ files }) => lines.some((line) => files.includes(line)));
      if (found) return found;
    }
    return undefined;
  }
}

function activePrefix(): Bytes[] {
  return [variable("CONDA_PREFIX") ?? []]
    .flat()
    .filter((path) => path.startsWith("/"))
    .map((path) => join(path));
}

/** Reads each database once, when it is first needed. */
export class Managers {
  private readonly loaded = new Map<Bytes, Manager>();

  get all(): Manager[] {
    return [...this.loaded.values()];
  }

  hasPackage(name: Bytes): boolean {
    return ["dpkg", "rpm"].some((source) => this.load(source).find([name]));
  }

  /** Chooses the package that has this name or this file. A symlink and its target may be in two packages. */
  choose(wanted: Bytes): Manager | undefined {
    const [parent, name] = split(wanted);
    const paths = wanted.startsWith("/") ? [join(realPath(parent), name), realPath(wanted)] : [];
    for (const source of [
      ...paths.flatMap((path) => condaPrefixOf(path) ?? []),
      "dpkg",
      "rpm",
      ...(paths.length > 0 ? [] : activePrefix()),
    ]) {
      const manager = this.load(source);
      if ((paths.length > 0 ? paths : [wanted]).filter((each) => manager.choose(each)).length === 0) continue;
      // The file may be in a minimal package, as perl and python3 are, while the one of its name has what users expect.
      manager.choose(name);
      return manager;
    }
    return undefined;
  }

  load(source: Bytes): Manager {
    const manager = this.loaded.get(source) ?? new Manager(source);
    this.loaded.set(source, manager);
    return manager;
  }
}
