// Picks from the program's lookups the paths that the host has and the image lacks.

import type { Bytes } from "../../bytes";
import { ARCH } from "../../linux/arch";
import { findOnPath, variable } from "../../linux/environment";
import { inspectExecutable } from "../../linux/executable";
import { bestEffort } from "../../linux/ffi";
import { absolute, exists, isDirectory, isFile, realPath, stat, withoutDots } from "../../linux/files";
import { join, pathAndAncestors, split } from "../../path";
import { spellings } from "../inspect/databases";
import { isRuntime } from "../inspect/find-java";
import { defaultDirectory, libraryPath, pathsIn } from "../inspect/loader";
import { isSharedDirectory } from "../inspect/shared";
import { entersKernel, entriesOf } from "../inspect/walk";
import type { Observation } from "./observation";

export interface Gap {
  /** On the host. */
  readonly path: Bytes;
  /** Set if the program did not ask for the path itself, but for the directory that holds it. */
  readonly directory?: Bytes;
  /** Set for a shared library that the host's loader finds where the image's does not look. */
  readonly isLibrary?: boolean;
  /** Set for what may be data, to where it belongs in the sandbox. */
  readonly destination?: Bytes;
  /** For data: the host's path by which it was reached, which may lead through a volume. */
  readonly reachedBy?: Bytes;
}

/** Programs that work miss these too: the loader's files, the system's locales and fonts, caches, docs, and the host's own state. */
const ALWAYS_MISSED = [
  /^\/(proc|sys|dev|run|root|var\/(cache|lock|log|mail|run|spool|lib\/(dpkg|rpm|sss|dbus)))(\/|$)/,
  /^\/etc\/(ld\.so\.|(locale\.alias|machine-id|hostname|host\.conf|gai\.conf|selinux|dpkg|fonts)(\/|$))/,
  /^\/usr(\/local)?\/(share|lib)\/(locale|locale-langpack|fonts|fontconfig|zoneinfo|doc|info|man)(\/|$)/,
  /\/(gconv|__pycache__|glibc-hwcaps|\.cache|\.uuid|\.fonts|\.config\/fontconfig|\.local\/share\/fonts)(\/|$)/,
];

/** Those of them that describe the host, and that a few programs cannot do without. They belong in no image. */
const HOST_STATE = /^\/(etc\/(machine-id|hostname)$|run\/|var\/(lock|log|mail|run|spool|lib\/(dpkg|rpm|sss|dbus))\/)/;

export function findHostState({ lookups: { absent, found }, locate }: Observation): Bytes[] {
  const isLacking = (path: Bytes): boolean => !locate(path).volume && !exists(locate(path).hostPath ?? "");
  return [...absent].filter(
    (path) =>
      HOST_STATE.test(path) &&
      !path.includes("/..") &&
      !found.has(path) &&
      isFile(path) &&
      !entersKernel(path) &&
      isLacking(path),
  );
}

export function findGaps(observation: Observation): Gap[] {
  const { lookups, environment, locate } = observation;
  const { absent, found, listed, executed } = lookups;
  const sandboxHas = (path: Bytes): boolean => exists(locate(path).hostPath ?? "");
  const isGap = (path: Bytes): boolean =>
    !ALWAYS_MISSED.some((pattern) => pattern.test(path)) && isOnHost(path) && !locate(path).volume && !sandboxHas(path);
  const searched = (variable("PATH", environment) ?? "").split(":").map((each) => join(each));
  /** The host may have a command elsewhere on its own PATH, and the image may have it further on. */
  const onHost = (path: Bytes): Bytes | undefined => {
    const [directory, name] = split(path);
    if (!searched.includes(directory)) return path;
    if (searched.some((each) => sandboxHas(join(each, name)))) return undefined;
    const command = findOnPath(name);
    return command ? absolute(command) : path;
  };
  // What the program has found at another time, it has created itself.
  const missed = [...absent].filter((path) => !found.has(path) && !listed.has(path));
  const data = findData(
    missed.filter((path) => !executed.has(path)),
    observation,
  );
  const software = [
    ...missed.filter((path) => !data.has(path)),
    ...[...executed].flatMap((path) => missingInterpreter(path, observation)),
  ];
  const direct = [...new Set(software.flatMap((path) => onHost(path) ?? []).map(withoutDots))].filter(isGap);
  const opened = [...listed].map(withoutDots).filter((path) => !locate(path).volume && sandboxHas(path));
  const directories = [...direct.filter(isDirectory), ...opened].filter((path) => !isSharedDirectory(path));
  const isLeaf = (path: Bytes): boolean =>
    !isDirectory(path) || (entriesOf(path).length === 0 && !isSharedDirectory(path));
  return [
    ...data.values(),
    ...direct.filter(isLeaf).map((path) => ({ path })),
    ...findLibraries(missed, [...found, ...direct]).map((path) => ({ path, isLibrary: true })),
    ...directories.flatMap((directory) =>
      entriesOf(directory)
        .filter(isGap)
        .map((path) => ({ path, directory })),
    ),
  ];
}

/** execve gives ENOENT for a file that exists, too, if its #! interpreter or its ELF loader does not. */
function missingInterpreter(command: Bytes, { locate, lookups }: Observation): Bytes[] {
  let path: Bytes | undefined = command;
  for (let depth = 0; path?.startsWith("/") && depth < 8; depth++) {
    const { hostPath = "" } = locate(path);
    if (depth > 0 && !exists(hostPath)) return [join(path)];
    if (depth === 0 && !exists(hostPath) && lookups.found.has(command))
      lookups.blindSpots.add("a script that the program wrote has gone, so its interpreter is unknown");
    path = isFile(hostPath) ? bestEffort(() => inspectExecutable(hostPath).interpreter) : undefined;
  }
  return [];
}

/** The loader tries its default directory last. The host's also has ld.so.cache and the caller's LD_LIBRARY_PATH. */
function findLibraries(missed: readonly Bytes[], known: readonly Bytes[]): Bytes[] {
  const tried = spellings(`${defaultDirectory()}/`);
  const knownNames = new Set(known.map((path) => split(path)[1]));
  const names = missed
    .map(split)
    .flatMap(([directory, name]) => (tried.includes(`${directory}/`) && !knownNames.has(name) ? name : []));
  const cached = names.length > 0 ? pathsIn("/etc/ld.so.cache") : [];
  const isNative = (path: Bytes): boolean =>
    isFile(path) && bestEffort(() => inspectExecutable(path).elfMachine) === ARCH.elfMachine;
  return [...new Set(names)].flatMap(
    (name) =>
      [...libraryPath().map((each) => join(each, name)), ...cached.filter((path) => path.endsWith(`/${name}`))].find(
        isNative,
      ) ?? [],
  );
}

/** By the path that was missed: what the arguments name, and what a symlink in a volume leads to. */
function findData(missed: readonly Bytes[], { command, workdir, locate }: Observation): Map<Bytes, Gap> {
  const words = command
    .slice(1)
    .flatMap((word) => [word, word.replace(/^[^/]*?[=@]/, ""), ...word.split(/[ \t\n'"=:,;<>|()]+/)]);
  const named = new Map(words.filter(Boolean).map((word) => [join(word.startsWith("/") ? "" : workdir, word), word]));
  const data = new Map<Bytes, Gap>();
  for (const path of missed) {
    const word = named.get(path);
    const end = locate(path);
    if (end.volume || exists(end.hostPath ?? "")) continue;
    const last = pathAndAncestors(path).findLast((each) => locate(each).volume);
    const { hostPath } = last ? locate(last) : {};
    const source = last ? hostPath + path.slice(last.length) : word;
    if (!source || !isOnHost(absolute(source)) || isSharedDirectory(realPath(source))) continue;
    if (!last)
      data.set(path, { path: withoutDots(source), destination: withoutDots(source), reachedBy: absolute(source) });
    else data.set(path, { path: realPath(source), destination: end.path, reachedBy: source });
  }
  return data;
}

/** A regular file or a directory. The image's Java stands in for each of the host's, so their files do not count. */
function isOnHost(path: Bytes): boolean {
  const type = bestEffort(() => stat(path))?.type;
  return (
    (type === "file" || type === "directory") &&
    !entersKernel(path) &&
    !pathAndAncestors(realPath(path)).some(isBareRuntime)
  );
}

/** conda installs Java 8 straight into an environment, among other software. */
function isBareRuntime(directory: Bytes): boolean {
  return isRuntime(directory) && !exists(`${directory}/conda-meta`);
}
