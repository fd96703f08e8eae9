// conda-forge's packages, through micromamba, which keeps a cache of its own.
import { run, ToolError } from "../shell";

/**
 * Makes an environment at `prefix`, which cannot be moved afterwards. `words` are packages, and flags for micromamba.
 */
export function condaEnvironment(prefix: string, ...words: string[]): string {
  const micromamba = Bun.which("micromamba");
  if (!micromamba) throw new ToolError("micromamba is not installed. conda-forge has it, as a single binary.");
  run([
    micromamba,
    "create",
    "--quiet",
    "--yes",
    "--prefix",
    prefix,
    "--override-channels",
    "-c",
    "conda-forge",
    ...words,
  ]);
  return prefix;
}
