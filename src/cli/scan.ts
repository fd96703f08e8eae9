// Splits the words of a command into flags and operands. citty's parser is too lenient for this.
import { type Bytes, quote } from "../bytes";
import { Failure } from "../failure";
import type { Flag } from "./flags";

export interface Scan<Name> {
  readonly values: ReadonlyMap<Name, readonly Bytes[]>;
  readonly operands: readonly Bytes[];
  /** The arguments with the same lengths, but with asterisks for the values of --env-var. */
  readonly masked: readonly Bytes[];
}

/** Thrown where the user is looking for the usage text. */
export class UsageWanted extends Failure {}

/** For jbox and jbox-run, the first operand ends the flags, because the rest is the program's. */
export function scan<Name extends string>(
  words: readonly Bytes[],
  flags: Record<Name, Flag>,
  endsAtOperand: boolean,
): Scan<Name> {
  const values = new Map<Name, Bytes[]>();
  const operands: Bytes[] = [];
  const masked = [...words];
  let next = 0;
  while (!(endsAtOperand && operands.length > 0)) {
    const word = words[next++];
    if (word === undefined || word === "--") break;
    if (!word.startsWith("-") || (word === "-" && endsAtOperand)) {
      operands.push(word);
      continue;
    }
    const { name, value, takesNextWord } = readFlag(word, words[next], flags);
    if (takesNextWord) next++;
    if (name === "env-var") maskValue(masked, next - 1, value);
    addValue(values, name, flags[name], value);
  }
  return { values, operands: [...operands, ...words.slice(next)], masked };
}

/** The value is empty for a flag that takes none. */
function readFlag<Name extends string>(
  word: Bytes,
  nextWord: Bytes | undefined,
  flags: Record<Name, Flag>,
): { name: Name; value: Bytes; takesNextWord: boolean } {
  const named = (spelling: Bytes): Name | undefined =>
    (Object.keys(flags) as Name[]).find((name) => spelling === `--${name}`);
  const [spelling, attached] = splitAtEquals(word);
  const name = named(spelling);
  if (name === undefined) throw unknownFlag(spelling, attached ?? nextWord ?? "");
  const flag = flags[name];
  if (flag.type === "boolean") {
    if (attached !== undefined) throw new Failure("flagValue", `--${name} takes no value`, `Write --${name} alone.`);
    return { name, value: "", takesNextWord: false };
  }
  // Another flag, or "--", means that the user has left the value out.
  const isValue = nextWord !== undefined && nextWord !== "--" && named(splitAtEquals(nextWord)[0]) === undefined;
  const value = attached ?? (isValue ? nextWord : undefined);
  if (value === undefined || flag.isValid?.(value) === false)
    throw new Failure("flagValue", `--${name} needs a value`, `Write --${name} ${flag.valueHint}.`);
  return { name, value, takesNextWord: attached === undefined };
}

function addValue<Name extends string>(values: Map<Name, Bytes[]>, name: Name, flag: Flag, value: Bytes): void {
  const given = values.get(name) ?? [];
  if (given.length > 0 && flag.type !== "boolean" && !flag.repeatable)
    throw new Failure("repeatedFlag", `--${name} is given more than once`);
  given.push(value);
  values.set(name, given);
}

export function splitAtEquals(word: Bytes): [before: Bytes, after?: Bytes] {
  const equals = word.indexOf("=");
  return equals < 0 ? [word] : [word.slice(0, equals), word.slice(equals + 1)];
}

/** The word at `index` ends with the assignment. */
function maskValue(words: Bytes[], index: number, assignment: Bytes): void {
  const word = words[index] ?? "";
  const [, value = ""] = splitAtEquals(assignment);
  words[index] = word.slice(0, word.length - value.length).padEnd(word.length, "*");
}

function unknownFlag(spelling: Bytes, value: Bytes): Failure {
  const message = `unknown flag ${quote(spelling)}`;
  return ["--help", "-h", "--version"].includes(spelling)
    ? new UsageWanted("unknownFlag", message, "The version and all the flags are listed above.")
    : new Failure("unknownFlag", message).about({ words: [spelling, value] });
}
