// The flags of both commands, as the manuals describe them.
import { FLAGS, type Flag } from "../../src/cli/flags";
import { IMAGE_FLAGS } from "../../src/image/request";

export interface FlagEntry {
  readonly name: string;
  readonly value: string;
  readonly text: string;
}

export const SYNOPSIS = "jbox --image-basedir DIR --sandbox-dir DIR [FLAG]... [--] COMMAND [ARGUMENT]...";
export const IMAGE_SYNOPSIS = "jbox-image DIR [--modules A,B] [--with WHAT]...";
export const WHERE_DOCS_ARE = `The docs are in /usr/share/doc/jbox with the .deb, in PREFIX/share/doc/jbox with
the tarball, and in PREFIX/lib/node_modules/jbox with npm.`;

export function describeFlag(flag: Flag): string {
  return `${flag.description}${flag.repeatable ? " (Repeatable)" : ""}`;
}

export const flags: FlagEntry[] = Object.entries<Flag>(FLAGS).map(([name, flag]) => ({
  name: `--${name}`,
  value: flag.valueHint ?? "",
  text: `${describeFlag(flag)}${flag.required ? " (Required)" : ""}${flag.default ? ` (Default: ${flag.default})` : ""}`,
}));

export const imageFlags: FlagEntry[] = Object.entries(IMAGE_FLAGS).map(([name, [value, text]]) => ({
  name,
  value,
  text,
}));
