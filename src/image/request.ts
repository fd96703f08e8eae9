// jbox-image's command line.
import { type Bytes, quote } from "../bytes";
import { splitAtEquals } from "../cli/scan";
import { failure } from "./failures";

/** The parser, the usage text, the man page and the completion all read this table. */
export const IMAGE_FLAGS = {
  "--modules": ["A,B", "Link a smaller runtime with only these modules; needs a JDK with jlink"],
  "--with": ["WHAT", "Add a program, package, directory or file, with what it needs (Repeatable)"],
  "--help": ["", "Print the usage and the version"],
} as const;

export interface ImageRequest {
  readonly directory: Bytes;
  /** Empty for the whole runtime. */
  readonly modules: readonly Bytes[];
  readonly additions: readonly Bytes[];
}

export function parseImageRequest(words: readonly Bytes[]): ImageRequest | "help" {
  const given: Record<"directories" | "--modules" | "--with", Bytes[]> = {
    directories: [],
    "--modules": [],
    "--with": [],
  };
  const pending = words.toReversed();
  for (let word = pending.pop(); word !== undefined; word = pending.pop()) {
    const [flag, attached] = splitAtEquals(word);
    if (["--help", "-h", "--version"].includes(word)) return "help";
    if (word === "--") given.directories.push(...pending.splice(0));
    else if (!word.startsWith("-")) given.directories.push(word);
    else if (flag === "--modules" || flag === "--with") given[flag].push(checkValue(flag, attached ?? pending.pop()));
    else throw failure("unknownFlag", `unknown flag ${quote(flag)}`);
  }
  const [directory, ...others] = given.directories;
  if (!directory) throw failure("usage", "no directory is named");
  if (others.length > 0)
    throw failure("usage", `more than one directory is named: ${given.directories.map(quote).join(", ")}`);
  return {
    directory,
    modules: given["--modules"].flatMap((list) => list.match(/[^, \t\r\n]+/g) ?? []),
    additions: given["--with"],
  };
}

function checkValue(flag: "--modules" | "--with", value: Bytes = ""): Bytes {
  if (/[^, \t\r\n]/.test(value) && !value.startsWith("-")) return value;
  throw failure("flagValue", `${flag} needs a value`, `write ${flag} ${IMAGE_FLAGS[flag][0]}`);
}
