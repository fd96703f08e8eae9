// Reads the flags for the limits.
import { type Bytes, quote } from "../../bytes";
import { Failure } from "../../failure";

const SECONDS = { form: /^(\d{1,9}(?:\.\d*)?|\.\d+)()$/, hint: "Write a number of seconds, as in 2 or 0.5." };
const SIZE = { form: /^(\d{1,15})([kmg]?)$/i, hint: "Write digits and an optional k, m or g, as in 256m." };
const COUNT = { form: /^(\d{1,9})()$/, hint: "Write a whole number, as in 200." };
const FORMS = { "cpu-time": SECONDS, disk: SIZE, memory: SIZE, output: SIZE, processes: COUNT, time: SECONDS };

export type LimitName = keyof typeof FORMS;
export const LIMIT_NAMES = Object.keys(FORMS) as LimitName[];

export interface Limit {
  /** In seconds or in bytes. 0 means no limit. */
  readonly value: number;
  /** What the user wrote. */
  readonly text: Bytes;
}

export type Limits = Readonly<Record<LimitName, Limit>>;

const NONE: Limit = { value: 0, text: "0" };
export const NO_LIMITS: Limits = {
  time: NONE,
  "cpu-time": NONE,
  memory: NONE,
  disk: NONE,
  output: NONE,
  processes: NONE,
};

export function parseLimits(textOf: (name: LimitName) => Bytes | undefined): Limits {
  const parse = (name: LimitName): Limit => parseLimit(name, textOf(name) ?? "0");
  return {
    time: parse("time"),
    "cpu-time": parse("cpu-time"),
    memory: parse("memory"),
    disk: parse("disk"),
    output: parse("output"),
    processes: parse("processes"),
  };
}

function parseLimit(name: LimitName, text: Bytes): Limit {
  const { form, hint } = FORMS[name];
  const [, digits, suffix = ""] = form.exec(text) ?? [];
  const value = Number(digits) * 1024 ** ["", "k", "m", "g"].indexOf(suffix.toLowerCase());
  // A JVM would refuse to start, and its status would pass for the program's.
  if (name === "memory" && suffix === "" && value > 0 && value < 1 << 20) {
    const message = `--memory ${text} is in bytes, and no program is so small`;
    throw new Failure("flagValue", message, `Write ${text}m for MiB.`);
  }
  if (value <= Number.MAX_SAFE_INTEGER / 2) return { value, text };
  const fault = digits ? "too large" : "malformed";
  throw new Failure("flagValue", `--${name} ${quote(text)} is ${fault}`, `${hint} 0 means no limit.`);
}
