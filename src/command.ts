// The name under which the binary runs. Messages and hints are worded for that command.
export type Command = "jbox" | "jbox-image" | "jbox-run";

/** The name under which jbox-run --missing starts itself again, below strace. */
export const TRACED_ROLE = "jbox-run-traced";

let current: Command = "jbox";

export function setCommand(command: Command): void {
  current = command;
}

export function commandName(): Command {
  return current;
}

/** How a message refers to a flag's directory. jbox-run has no flag for the image, and seldom gets --sandbox-dir. */
export function labelFor(flag: string): string {
  const nouns: Record<string, string> = { "--image-basedir": "the image", "--sandbox-dir": "the sandbox directory" };
  return (current === "jbox-run" && nouns[flag]) || flag;
}
