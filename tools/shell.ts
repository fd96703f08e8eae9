// Running other programs, for the tools and the tests.

/** A problem that the user can fix: shown without a stack. */
export class ToolError extends Error {}

/** Runs a command to its end and returns its output; throws if it fails. */
export function run(
  command: string[],
  options: { cwd?: string; env?: Record<string, string | undefined> } = {},
): string {
  const { success, stdout, stderr } = Bun.spawnSync(command, options);
  if (!success) throw new ToolError(`${command.slice(0, 8).join(" ")} failed:\n${stdout}${stderr}`.trim());
  return stdout.toString();
}

export function requireProgram(name: string, debianPackage: string): string {
  const path = Bun.which(name, { PATH: `${process.env.PATH}:/usr/sbin:/sbin` });
  if (!path) throw new ToolError(`${name} is not installed. On Debian or Ubuntu: sudo apt install ${debianPackage}`);
  return path;
}

export type Progress = (message: string) => void;

export function progress(message: string): void {
  console.error(`==> ${message}`);
}

export async function main(name: string, work: () => void | Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (error instanceof AggregateError) for (const each of error.errors) console.error(each);
    console.error(`${name}: error: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
  }
}
