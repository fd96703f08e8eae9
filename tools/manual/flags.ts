// The flags of the three commands, as the manuals describe them.
import { FLAGS, type Flag } from "../../src/cli/flags";
import { RUN_FLAGS } from "../../src/cli/run-flags";
import { IMAGE_FLAGS } from "../../src/image/request";

export interface FlagEntry {
  readonly name: string;
  readonly value: string;
  readonly text: string;
}

export const SYNOPSIS = "jbox --image-basedir DIR --sandbox-dir DIR [FLAG]... [--] COMMAND [ARGUMENT]...";
export const IMAGE_SYNOPSIS = "jbox-image DIR [--modules A,B] [--with WHAT]... [--check]";
export const RUN_SYNOPSIS = "jbox-run [FLAG]... IMAGE [--] COMMAND [ARGUMENT]...";
export const WHERE_DOCS_ARE = `The docs are in /usr/share/doc/jbox with the .deb, in PREFIX/share/doc/jbox with
the tarball, and in PREFIX/lib/node_modules/jbox with npm.`;

export function describeFlag(flag: Flag): string {
  return `${flag.description}${flag.repeatable ? " (Repeatable)" : ""}`;
}

/** For jbox, --help is an unknown flag that happens to print the usage. For the other two, it is a flag. */
const help: Flag = { type: "boolean", description: "Print the usage and the version" };
export const IMAGE_FLAGS_AND_HELP: Record<string, Flag> = { ...IMAGE_FLAGS, help };
export const RUN_FLAGS_AND_HELP: Record<string, Flag> = { ...RUN_FLAGS, help };

function entries(table: Record<string, Flag>): FlagEntry[] {
  return Object.entries(table).map(([name, flag]) => ({
    name: `--${name}`,
    value: flag.valueHint ?? "",
    text: `${describeFlag(flag)}${flag.required ? " (Required)" : ""}${flag.default ? ` (Default: ${flag.default})` : ""}`,
  }));
}

export const flags = entries(FLAGS);
export const imageFlags = entries(IMAGE_FLAGS_AND_HELP);
export const runFlags = entries(RUN_FLAGS_AND_HELP);
