// Splits the words into flags and the command. citty's parser is too lenient for this.
import { type Bytes, quote } from "../bytes";
import { Failure } from "../failure";
import { dockerFlagHint } from "./docker";
import { FLAGS, type Flag, type FlagName } from "./flags";

export interface Scan {
  readonly values: ReadonlyMap<FlagName, readonly Bytes[]>;
  readonly command: readonly Bytes[];
  /** The words, each of its own length, with stars for the values of variables. */
  readonly masked: readonly Bytes[];
}

const NAMES = Object.keys(FLAGS) as FlagName[];

/** Thrown where the user is looking for the usage text. */
export class UsageWanted extends Failure {}

export function scan(words: readonly Bytes[]): Scan {
  if (words.length === 0) throw new UsageWanted("noCommand", "no flags and no command");
  const values = new Map<FlagName, Bytes[]>();
  const masked = [...words];
  let next = 0;
  for (let word = words[0]; word?.startsWith("-") && word !== "-"; word = words[next]) {
    next++;
    if (word === "--") break;
    const [spelling, attached] = splitAtEquals(word);
    const name = flagNamed(spelling);
    if (name === undefined) throw unknownFlag(spelling, attached ?? words[next]);
    const flag: Flag = FLAGS[name];
    const value = attached ?? (flag.type !== "boolean" && isValue(words[next]) ? words[next++] : undefined);
    if (flag.type === "boolean") {
      if (value !== undefined) throw new Failure("flagValue", `--${name} takes no value`, `write --${name} alone`);
    } else if (value === undefined || (value === "" && flag.required)) {
      throw new Failure("flagValue", `--${name} needs a value`, `write --${name} ${flag.valueHint}`);
    }
    if (name === "env-var") masked[next - 1] = maskEnd(words[next - 1] as Bytes, splitAtEquals(value as Bytes)[1]);
    const given = values.get(name) ?? [];
    if (given.length > 0 && flag.type !== "boolean" && !flag.repeatable) {
      throw new Failure("repeatedFlag", `--${name} is given more than once`);
    }
    given.push(value ?? "");
    values.set(name, given);
  }
  return { values, command: words.slice(next), masked };
}

export function splitAtEquals(word: Bytes): [before: Bytes, after?: Bytes] {
  const equals = word.indexOf("=");
  return equals < 0 ? [word] : [word.slice(0, equals), word.slice(equals + 1)];
}

/** Not where a value was forgotten, and another flag or the end of the flags follows. */
function isValue(word: Bytes | undefined): boolean {
  return word !== undefined && word !== "--" && flagNamed(splitAtEquals(word)[0]) === undefined;
}

function maskEnd(word: Bytes, end: Bytes = ""): Bytes {
  return word.slice(0, word.length - end.length).padEnd(word.length, "*");
}

function flagNamed(spelling: Bytes): FlagName | undefined {
  return NAMES.find((name) => spelling === `--${name}`);
}

function unknownFlag(spelling: Bytes, value: Bytes | undefined): Failure {
  const message = `unknown flag ${quote(spelling)}`;
  if (["--help", "-h", "--version"].includes(spelling)) {
    return new UsageWanted("unknownFlag", message, "the version and all the flags are above");
  }
  const fromDocker = dockerFlagHint(spelling, value);
  if (fromDocker) return new Failure("unknownFlag", message, fromDocker);
  const typed = spelling.replace(/^-+/, "").slice(0, 32).toLowerCase();
  const near = NAMES.filter((name) => distance(typed, name) <= 2 || (typed.length > 2 && name.includes(typed)));
  const [nearest] = near.sort((a, b) => distance(typed, a) - distance(typed, b));
  if (nearest) return new Failure("unknownFlag", message, `did you mean --${nearest}?`);
  const hint = "the program's own flags go after its name; run jbox without arguments for its usage";
  return new Failure("unknownFlag", message, hint);
}

/** How many single-character edits turn one word into the other. */
function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const letter of from) {
    const above = row;
    row = [];
    above.forEach((cost, index) => {
      const replace = (above[index - 1] ?? Infinity) + (letter === to[index - 1] ? 0 : 1);
      row.push(Math.min(cost + 1, (row[index - 1] ?? Infinity) + 1, replace));
    });
  }
  return row[to.length] ?? 0;
}
