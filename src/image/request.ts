// jbox-image's command line.
import { type Bytes, quote } from "../bytes";
import type { Flag } from "../cli/flags";
import { scan } from "../cli/scan";
import { ImageFailure } from "./failures";

const LIST = {
  type: "string",
  repeatable: true,
  isValid: (value: Bytes) => /[^, \t\r\n]/.test(value) && !value.startsWith("-"),
} as const;

/** The scanner, the usage text, the man page and the completion all read this table. */
export const IMAGE_FLAGS = {
  modules: { ...LIST, valueHint: "A,B", description: "Use jlink to make a smaller runtime with only these modules" },
  with: {
    ...LIST,
    valueHint: "WHAT",
    description: "Add a program, a directory, a file or package:NAME, with its dependencies",
  },
} as const satisfies Record<string, Flag>;

export interface ImageRequest {
  readonly directory: Bytes;
  /** Empty for the whole runtime. */
  readonly modules: readonly Bytes[];
  readonly additions: readonly Bytes[];
}

export function parseImageRequest(words: readonly Bytes[]): ImageRequest {
  const { values, operands } = scan(words, IMAGE_FLAGS, false);
  const [directory, ...others] = operands;
  if (!directory) throw new ImageFailure("usage", "no directory is named");
  if (others.length > 0)
    throw new ImageFailure("usage", `more than one directory is named: ${operands.map(quote).join(", ")}`);
  const modules = (values.get("modules") ?? []).flatMap((list) => list.match(/[^, \t\r\n]+/g) ?? []);
  return { directory, modules, additions: values.get("with") ?? [] };
}
