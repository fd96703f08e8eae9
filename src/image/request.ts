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
  check: {
    type: "boolean",
    description: "Change nothing, and exit with 1 if the image in DIR is damaged or out of date",
  },
} as const satisfies Record<string, Flag>;

export interface ImageRequest {
  readonly directory: Bytes;
  /** Empty for the whole runtime. */
  readonly modules: readonly Bytes[];
  /** The values of --with. */
  readonly named: readonly Bytes[];
  readonly isCheck: boolean;
}

export function parseImageRequest(words: readonly Bytes[]): ImageRequest {
  const { values, operands } = scan(words, IMAGE_FLAGS, false);
  const [directory, ...others] = operands;
  if (!directory) throw new ImageFailure("usage", "no directory is named");
  if (others.length > 0)
    throw new ImageFailure("usage", `more than one directory is named: ${operands.map(quote).join(", ")}`);
  const modules = (values.get("modules") ?? []).flatMap((list) => list.match(/[^, \t\r\n]+/g) ?? []);
  const isCheck = values.has("check");
  if (isCheck && values.size > 1)
    throw new ImageFailure("usage", "--check takes no other flag", "Write jbox-image --check DIR.");
  return { directory, modules, named: values.get("with") ?? [], isCheck };
}
