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
  const named = (spelling: Bytes): Name | undefined =>
    (Object.keys(flags) as Name[]).find((name) => spelling === `--${name}`);
  // Another flag, or "--", means that the user has left the value out.
  const isValue = (word = "--"): boolean => word !== "--" && named(splitAtEquals(word)[0]) === undefined;
  const [values, operands, masked] = [new Map<Name, Bytes[]>(), [] as Bytes[], [...words]];
  let next = 0;
  while (next < words.length && !(endsAtOperand && operands.length > 0)) {
    const word = words[next++] as Bytes;
    if (word === "--") break;
    if (!word.startsWith("-") || (word === "-" && endsAtOperand)) {
      operands.push(word);
      continue;
    }
    const [spelling, attached] = splitAtEquals(word);
    const name = named(spelling);
    if (name === undefined) throw unknownFlag(spelling, attached ?? words[next] ?? "");
    const flag = flags[name];
    const value = attached ?? (flag.type !== "boolean" && isValue(words[next]) ? words[next++] : undefined);
    if (flag.type === "boolean") {
      if (value !== undefined) throw new Failure("flagValue", `--${name} takes no value`, `Write --${name} alone.`);
    } else if (value === undefined || flag.isValid?.(value) === false) {
      throw new Failure("flagValue", `--${name} needs a value`, `Write --${name} ${flag.valueHint}.`);
    }
    if (name === "env-var") masked[next - 1] = maskEnd(words[next - 1] as Bytes, splitAtEquals(value as Bytes)[1]);
    const given = values.get(name) ?? [];
    if (given.length > 0 && flag.type !== "boolean" && !flag.repeatable) {
      throw new Failure("repeatedFlag", `--${name} is given more than once`);
    }
    given.push(value ?? "");
    values.set(name, given);
  }
  return { values, operands: [...operands, ...words.slice(next)], masked };
}

export function splitAtEquals(word: Bytes): [before: Bytes, after?: Bytes] {
  const equals = word.indexOf("=");
  return equals < 0 ? [word] : [word.slice(0, equals), word.slice(equals + 1)];
}

function maskEnd(word: Bytes, end: Bytes = ""): Bytes {
  return word.slice(0, word.length - end.length).padEnd(word.length, "*");
}

function unknownFlag(spelling: Bytes, value: Bytes): Failure {
  const message = `unknown flag ${quote(spelling)}`;
  return ["--help", "-h", "--version"].includes(spelling)
    ? new UsageWanted("unknownFlag", message, "The version and all the flags are listed above.")
    : new Failure("unknownFlag", message).about({ words: [spelling, value] });
}
