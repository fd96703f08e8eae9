// /etc/jbox-image.json, in which an image records how it was made. jbox-image writes it, and jbox-run reads it.

import { type Bytes, quote } from "./bytes";
import { isFile, realOrSame } from "./linux/files";
import { tail } from "./linux/leftovers";
import { join } from "./path";

/** The build puts jbox's version and commit here. */
declare const VERSION: string;

export const MANIFEST = "/etc/jbox-image.json";
const MAX_SIZE = 1 << 20;
/** execve takes 128 KiB of arguments and variables on any host, and the command needs its share. */
const MAX_ENVIRONMENT_SIZE = 32 << 10;

export interface Manifest {
  readonly java: { readonly home: Bytes; readonly version: Bytes };
  /** Each is one word, with an absolute path or a package's name. */
  readonly flags: readonly Bytes[];
  /** The directories of LD_LIBRARY_PATH that supplied a library. */
  readonly libraryPath: readonly Bytes[];
  /** The source is "dpkg", "rpm", or a conda environment's prefix. */
  readonly packages: readonly { readonly source: Bytes; readonly name: Bytes; readonly version: Bytes }[];
  /** What a program in the image needs. */
  readonly environment: Readonly<Record<Bytes, Bytes>>;
  /** Whether the image was made with a record of its files, for --check. */
  readonly hasRecord: boolean;
}

export function formatManifest(manifest: Manifest): Bytes {
  return `${JSON.stringify({ jbox: VERSION, ...manifest }, null, 2)}\n`;
}

/** As NAME=VALUE. */
export function assignments(environment: Manifest["environment"] = {}): Bytes[] {
  return Object.entries(environment).map(([name, value]) => `${name}=${value}`);
}

/** An image may come from anywhere, so this follows no symlink in it. Undefined if the file is missing or damaged. */
export function readManifest(image: Bytes, onProblem: (problem: Bytes) => void = () => {}): Manifest | undefined {
  const path = join(realOrSame(image), MANIFEST);
  const text = tail(path, MAX_SIZE);
  if (text === "" && !(isFile(path) && realOrSame(path) === path)) return undefined;
  return parseManifest(text, (problem) => onProblem(`the image's ${quote(path)} ${problem}`));
}

/** Keeps only the values of the right type. */
export function parseManifest(text: Bytes, onProblem: (problem: Bytes) => void = () => {}): Manifest | undefined {
  const parsed = parseJson(text);
  if (typeof parsed !== "object" || !parsed || Array.isArray(parsed)) {
    onProblem(
      "cannot be read as a JSON object, so its environment variables are not set. Correct it, or make the image again.",
    );
    return undefined;
  }
  const { java, flags, libraryPath, packages, environment = {}, hasRecord } = fields(parsed);
  const given = Object.entries(fields(environment));
  const valid = given.filter((pair): pair is [Bytes, Bytes] => /^[A-Za-z_]\w*$/.test(pair[0]) && isBytes(pair[1]));
  const variables = valid.join().length + 16 * valid.length > MAX_ENVIRONMENT_SIZE ? [] : valid;
  if (variables.length < given.length || fields(environment) !== environment)
    onProblem(
      "has environment variables that are not set. Each needs a plain name and a string, and all have to fit in 32 KiB.",
    );
  return {
    java: { home: string(fields(java).home), version: string(fields(java).version) },
    flags: list(flags)
      .map(string)
      .filter((flag) => /^--(with|modules)=./s.test(flag)),
    libraryPath: list(libraryPath).map(string).filter(Boolean),
    packages: list(packages)
      .map(fields)
      .map(({ source, name, version }) => ({ source: string(source), name: string(name), version: string(version) })),
    environment: Object.fromEntries(variables),
    hasRecord: hasRecord === true,
  };
}

/** What --with has named. */
export function namedIn(manifest: Manifest | undefined): Bytes[] {
  return manifest?.flags.flatMap((flag) => /^--with=(.*)/s.exec(flag)?.[1] ?? []) ?? [];
}

/** The text is bytes, so each \u escape first becomes the UTF-8 that it stands for. */
function parseJson(text: Bytes): unknown {
  const toUtf8 = (escapes: string): Bytes =>
    escapes[1] === "u"
      ? JSON.stringify(Buffer.from(JSON.parse(`"${escapes}"`) as string).toString("latin1")).slice(1, -1)
      : escapes;
  try {
    return JSON.parse(text.replace(/^\xef\xbb\xbf/, "").replace(/(?:\\u[\da-fA-F]{4})+|\\./g, toUtf8));
  } catch {
    return undefined;
  }
}

const isBytes = (value: unknown): value is Bytes =>
  typeof value === "string" && !/[\u0100-\uffff]/.test(value) && !value.includes("\0");
const string = (value: unknown): Bytes => (isBytes(value) ? value : "");
const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
// A spread of an unknown value would make the compiler keep 13 MB more of Bun.
const fields = (value: unknown): Record<string, unknown> =>
  typeof value === "object" && value ? (value as Record<string, unknown>) : {};
