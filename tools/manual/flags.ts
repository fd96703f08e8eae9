// The flags as the manuals describe them.
import { FLAGS, type Flag } from "../../src/cli/flags";

export function describeFlag(flag: Flag): string {
  return `${flag.description}${flag.repeatable ? " (Repeatable)" : ""}`;
}

export const flags = Object.entries<Flag>(FLAGS).map(([name, flag]) => ({
  name: `--${name}`,
  value: flag.valueHint ?? "",
  text: `${describeFlag(flag)}${flag.required ? " (Required)" : ""}${flag.default ? ` (Default: ${flag.default})` : ""}`,
}));
