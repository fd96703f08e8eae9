// One way to remove a guard.
import { ToolError } from "../shell";

/** `from` occurs once in `file`. The test is its file's name below test/, a colon, and a part of its title. */
export type Mutation = readonly [file: string, from: string, to: string, test: `${string}: ${string}`];

/** Mutations by the rule that they break. The page that states the rule marks it with `<!-- guard: KEY -->`. */
export type Mutations = Readonly<Record<string, readonly Mutation[]>>;

export function mutated(text: string, [file, from, to]: Mutation): string {
  const parts = text.split(from);
  if (parts.length !== 2)
    throw new ToolError(`${file} has ${JSON.stringify(from)} ${parts.length - 1} times, not once`);
  return parts.join(to);
}

export function testOf([, , , test]: Mutation): { path: string; title: string } {
  const colon = test.indexOf(": ");
  return { path: `./test/${test.slice(0, colon)}.test.ts`, title: test.slice(colon + 2) };
}
