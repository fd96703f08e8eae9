// An assembler for the subset of classic BPF that a seccomp filter needs.
import type { Bytes } from "../bytes";
import { SHAPES, Struct } from "./structures";

/** A label, or an instruction. Jumps go forwards only. */
export type Line = string | Instruction;

interface Instruction {
  readonly code: number;
  readonly k: number;
  /** The field that gets the distance to `label`. */
  readonly target?: readonly [field: "jt" | "jf" | "k", label: string];
}

const LOAD_WORD = 0x20;
const JUMP_ALWAYS = 0x05;
const JUMP_EQUAL = 0x15;
const RETURN = 0x06;

export const load = (offset: number): Line => ({ code: LOAD_WORD, k: offset });
export const jump = (label: string): Line => ({ code: JUMP_ALWAYS, k: 0, target: ["k", label] });
export const jumpIf = (k: number, label: string): Line => ({ code: JUMP_EQUAL, k, target: ["jt", label] });
export const jumpUnless = (k: number, label: string): Line => ({ code: JUMP_EQUAL, k, target: ["jf", label] });
export const finish = (verdict: number): Line => ({ code: RETURN, k: verdict });

export function assemble(lines: readonly Line[]): Bytes {
  const instructions: Instruction[] = [];
  const labels = new Map<string, number>();
  for (const line of lines) {
    if (typeof line === "string") labels.set(line, instructions.length);
    else instructions.push(line);
  }
  const { size } = SHAPES.sock_filter;
  const program = Buffer.alloc(instructions.length * size);
  instructions.forEach(({ code, k, target }, index) => {
    const made = new Struct(SHAPES.sock_filter, program, index * size).set("code", code).set("k", k);
    if (!target) return;
    const distance = (labels.get(target[1]) ?? 0) - index - 1;
    if (distance < 0 || distance > 255) throw new RangeError(`no jump reaches ${target[1]}`);
    made.set(target[0], distance);
  });
  return program.toString("latin1");
}
