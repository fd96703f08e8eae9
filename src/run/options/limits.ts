// Reads the flags for the limits.
import { type Bytes, quote } from "../../bytes";
import { Failure } from "../../failure";

const SECONDS = { form: /^(\d{1,9}(?:\.\d*)?|\.\d+)()$/, hint: "Write a number of seconds, as in 2 or 0.5." };
const SIZE = { form: /^(\d{1,15})([kmg]?)$/i, hint: "Write digits and an optional k, m or g, as in 256m." };
const COUNT = { form: /^(\d{1,9})()$/, hint: "Write a whole number, as in 200." };

/** Each limit's form, and its default under --untrusted. */
const LIMITS = {
  time: [SECONDS, "10"],
  "cpu-time": [SECONDS, "0"],
  memory: [SIZE, "2g"],
  disk: [SIZE, "100m"],
  processes: [COUNT, "200"],
} as const;

export type LimitName = keyof typeof LIMITS;
/** The value is in seconds or in bytes, and 0 means no limit. The text is what the user wrote. */
export type Limits = Readonly<Record<LimitName, { readonly value: number; readonly text: Bytes }>>;

export function parseLimits(given: (name: LimitName) => Bytes | undefined, isUntrusted: boolean): Limits {
  const parse = (name: LimitName): Limits[LimitName] => {
    const [{ form, hint }, strict] = LIMITS[name];
    const text = given(name) ?? (isUntrusted ? strict : "0");
    const [, digits, suffix = ""] = form.exec(text) ?? [];
    const value = Number(digits) * 1024 ** ["", "k", "m", "g"].indexOf(suffix.toLowerCase());
    // A JVM would refuse to start, and its status would pass for the program's.
    if (name === "memory" && suffix === "" && value > 0 && value < 1 << 20)
      throw new Failure(
        "flagValue",
        `--memory ${text} is in bytes, and no program is so small`,
        `Write ${text}m for MiB.`,
      );
    if (value <= Number.MAX_SAFE_INTEGER / 2) return { value, text };
    throw new Failure(
      "flagValue",
      `--${name} ${quote(text)} is ${digits ? "too large" : "malformed"}`,
      `${hint} 0 means no limit.`,
    );
  };
  return {
    time: parse("time"),
    "cpu-time": parse("cpu-time"),
    memory: parse("memory"),
    disk: parse("disk"),
    processes: parse("processes"),
  };
}

/** A JVM sizes its heap by the host's memory unless it is told. The user's own options come later, and so win. */
export function tellJvm(environment: readonly Bytes[], memory: number): Bytes[] {
  const name = "JAVA_TOOL_OPTIONS=";
  const own = environment.findLast((each) => each.startsWith(name))?.replace(name, " ") ?? "";
  return memory ? [...environment, `${name}-XX:MaxRAM=${memory}${own}`] : [...environment];
}
