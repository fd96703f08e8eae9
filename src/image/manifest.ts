// /etc/jbox-image.json, in which an image records how it was made. jbox-image writes it, and jbox-run reads it.
import type { Bytes } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { realPath } from "../linux/files";
import { tail } from "../linux/leftovers";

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
}

export function formatManifest(manifest: Manifest): Bytes {
  return `${JSON.stringify({ jbox: VERSION, ...manifest }, null, 2)}\n`;
}

/** As NAME=VALUE. */
export function assignments(environment: Manifest["environment"] = {}): Bytes[] {
  return Object.entries(environment).map(([name, value]) => `${name}=${value}`);
}

/** An image may come from anywhere, so this follows no symlink in it. Undefined if the file is missing or damaged. */
export function readManifest(image: Bytes): Manifest | undefined {
  return parseManifest(bestEffort(() => tail(realPath(image) + MANIFEST, MAX_SIZE)) ?? "");
}

/** Keeps only the values of the right type. */
export function parseManifest(text: Bytes): Manifest | undefined {
  const { java, flags, libraryPath, packages, environment } = fields(parseJson(text));
  if (!Array.isArray(flags)) return undefined;
  const variables = Object.entries(fields(environment)).filter(
    (pair): pair is [Bytes, Bytes] => /^[A-Za-z_]\w*$/.test(pair[0]) && isBytes(pair[1]),
  );
  return {
    java: { home: string(fields(java).home), version: string(fields(java).version) },
    flags: flags.map(string).filter((flag) => /^--(with|modules)=./s.test(flag)),
    libraryPath: list(libraryPath).map(string).filter(Boolean),
    packages: list(packages)
      .map(fields)
      .map(({ source, name, version }) => ({ source: string(source), name: string(name), version: string(version) })),
    environment:
      variables.join().length + 16 * variables.length > MAX_ENVIRONMENT_SIZE ? {} : Object.fromEntries(variables),
  };
}

function parseJson(text: Bytes): unknown {
  // An exception would cost time on each run of an image without the file.
  if (text === "") return undefined;
  try {
    return JSON.parse(text.replace(/^\xef\xbb\xbf/, ""));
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
