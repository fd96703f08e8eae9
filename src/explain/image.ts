// Recognises what a user has given in place of an image, and says how to get one from there without root.

import { type Bytes, shellWord, toPaste } from "../bytes";
import { type Command, wording } from "../command";
import { findOnPath } from "../linux/environment";
import { inspectExecutable } from "../linux/executable";
import { bestEffort } from "../linux/ffi";
import { exists, isFile, listDirectory, readLink, readPart, realOrSame, realPath, stat } from "../linux/files";
import { ownIds } from "../linux/processes";
import { split } from "../path";
import { explainArchive, explainPath } from "./path";

/** A container image's name: with a tag or a digest, or with a registry in front. */
const IMAGE_NAME = /^[a-z\d][\w./:-]*[:@][\w.:-]+$|^[a-z\d-]+(\.[a-z]+|:\d+)+\/[\w./-]+$|^docker:\/\/[\w./:@-]+$/;
/** The first file in an archive of layers. An archive of a root starts with a directory such as bin. */
const FIRST_FILE_OF_LAYER_ARCHIVE = /^(\.\/)?([\da-f]{64}|blobs\/|index\.json|manifest\.json|oci-layout|repositories)/;
const APPTAINER = "apptainer build --fix-perms --sandbox new-image";
/** Many users have no subordinate ids. The option's name depends on the storage driver. */
const WITHOUT_SUBUIDS = `--storage-opt "$(podman info -f '{{.Store.GraphDriverName}}').ignore_chown_errors=true"`;

/** Undefined for a directory that looks like a root. */
export function explainImage(given: Bytes): Bytes | undefined {
  const type = bestEffort(() => stat(given))?.type;
  if (type === "directory") return explainContents(given);
  if (type) return explainFile(given);
  if (given.length < 512 && IMAGE_NAME.test(given)) return explainName(given.replace("docker://", ""));
  return explainPath(given) ?? makeFromJava(given);
}

/** The command that runs the binary under another name. The host may have it under one name only. */
export function aliasCommand(name: Command, words: readonly Bytes[], variables: readonly Bytes[] = []): Bytes {
  const binary = readLink("/proc/self/exe");
  // A file of that name in the working directory may be one that a program has left.
  const isAlias = (path: Bytes | undefined): boolean => path !== undefined && realOrSame(path) === binary;
  const alias = findOnPath(name) ? name : [`${split(binary)[0]}/${name}`, `./${name}`].find(isAlias);
  const command = [...variables, ...[alias ?? `./${name}`, ...words].map(shellWord)].join(" ");
  return alias ? command : `ln -sT ${shellWord(binary)} ${name} && ${command}`;
}

export function makeFromJava(target = "new-image", home?: Bytes): Bytes {
  const command = aliasCommand(
    "jbox-image",
    [target.replace(/^-/, "./-")],
    home ? [`JAVA_HOME=${shellWord(home)}`] : [],
  );
  return `Make an image from ${home ? "that" : "the host's"} Java:${toPaste(command)}`;
}

function explainContents(given: Bytes): Bytes | undefined {
  if (realPath(given) === "/") return `The host's root cannot be an image. ${makeFromJava()}`;
  if (isRoot(given)) return undefined;
  if (isFile(`${given}/oci-layout`)) {
    const index = readPart(`${given}/index.json`, 0, 65536);
    const [, tag = "latest"] = /"org\.opencontainers\.image\.ref\.name":\s*"([^"]+)"/.exec(index) ?? [];
    const name = shellWord(`${given}:${tag}`);
    const unpack = `umoci raw unpack --rootless --image ${name} new-image`;
    return `It is an OCI layout. Unpack it:${toPaste(unpack)}`;
  }
  const below = bestEffort(() => listDirectory(given))?.map((name) => `${given.replace(/\/$/, "")}/${name}`);
  const isOwn = stat(given).uid === ownIds().uid;
  if (below?.length === 0) return `The directory is empty. ${makeFromJava(isOwn ? given : undefined)}`;
  const root = below?.find(isRoot);
  const jdk = [given, ...(below ?? [])].find((path) => isFile(`${path}/bin/java`));
  const flag = wording("--image-basedir ", "");
  if (root) return `The root file system is one level down. Use this instead:${toPaste(flag + shellWord(root))}`;
  return jdk && `A Java runtime alone is not a root file system. ${makeFromJava("new-image", jdk)}`;
}

function isRoot(path: Bytes): boolean {
  return ["/usr", "/bin/sh", inspectExecutable("/proc/self/exe").interpreter].some((entry) => exists(path + entry));
}

function explainFile(given: Bytes): Bytes | undefined {
  const head = readPart(given, 0, 512);
  const word = shellWord(given);
  const isSif = head.startsWith("SIF_MAGIC", 32) || given.endsWith(".sif");
  const unpackSif = `${APPTAINER} ${word}`;
  if (isSif) return `It is a SIF file. Unpack it:${toPaste(unpackSif)}`;
  if (head.startsWith("ustar", 257) && FIRST_FILE_OF_LAYER_ARCHIVE.test(head)) {
    // Newer Dockers write an OCI layout, with a manifest of their own near the end.
    const isOci = /^(blobs|index|oci)/.test(head) && !readPart(given, -65536, 65536).includes("manifest.json\0");
    const unpack = `${APPTAINER} ${isOci ? "oci" : "docker"}-archive:${word}`;
    return `It is an archive of an image's layers. Unpack it:${toPaste(unpack)}`;
  }
  const decompress = `gunzip <${word} >saved.tar`;
  const unpackSaved = `${APPTAINER} docker-archive:saved.tar`;
  const ifSaved = `\nIf "docker save" made it, unpack it this way instead:${toPaste(decompress, unpackSaved)}`;
  const archiveHint = explainArchive(given);
  if (archiveHint) return head.startsWith("\x1f\x8b") ? archiveHint + ifSaved : archiveHint;
  return `An image is a directory that holds a root file system, and a jar goes into a --ro-volume. ${makeFromJava()}`;
}

function explainName(name: Bytes): Bytes {
  // Unlike Docker, podman assumes no registry.
  const hub = name.includes("/") ? "docker.io/" : "docker.io/library/";
  const registry = /^(localhost|[^/]*[.:][^/]*)\//.test(name) ? "" : hub;
  const podman = toPaste(
    `id=$(podman ${WITHOUT_SUBUIDS} create ${registry}${name} true)`,
    "mkdir new-image && podman export $id | tar -xC new-image",
  );
  const apptainer = toPaste(`${APPTAINER} docker://${name}`);
  return `jbox takes a directory, not an image's name. Unpack the image with Apptainer:${apptainer}\nOr unpack it with podman:${podman}`;
}
