// The kinds of argument that calls.ts declares its calls with.

import { type Bytes, quote } from "../bytes";
import { SystemError } from "../errno";
import { CONSTANTS, type Constant, nameOf, SIGNALS, type Signal } from "./constants";
import { address, type Parameter } from "./ffi";
import { SHAPES, type Shape, Struct } from "./structures";

function toNumber(value: number | Constant): number {
  return typeof value === "number" ? value : CONSTANTS[value];
}

/** A number, or a constant by its name. */
export const int: Parameter<number | Constant> = { encode: toNumber, show: String };

export const mode: Parameter<number> = { encode: Number, show: (value) => `0${value.toString(8).padStart(2, "0")}` };

export const nothing: Parameter<null> = { encode: () => 0, show: () => "NULL" };

export const flags: Parameter<readonly Constant[]> = {
  encode: (names) => names.reduce((bits: number, name) => bits | CONSTANTS[name], 0),
  show: (names) => names.join("|") || "0",
};

export const signal: Parameter<number> = { encode: Number, show: (value) => nameOf(SIGNALS, value) ?? String(value) };

export const signalSet: Parameter<readonly (Signal | number)[]> = {
  encode: (names) => BigUint64Array.of(names.reduce((bits, name) => bits | (1n << BigInt(toNumber(name) - 1)), 0n)),
  show: (names) => `[${names.join(", ")}]`,
};

/** The kernel would stop reading at a NUL, and act on another path than the one that jbox has checked. */
function terminated(value: Bytes): Bytes {
  if (value.includes("\0")) throw new SystemError("EINVAL", () => `${quote(value)} holds a NUL byte`);
  return `${value}\0`;
}

export const string: Parameter<Bytes | null> = {
  encode: (value) => (value === null ? 0 : Buffer.from(terminated(value), "latin1")),
  show: (value) => (value === null ? "NULL" : quote(value)),
};

/** What write(2) sends; the trace shows only the start of it. */
export const data: Parameter<Bytes> = {
  encode: (value) => Buffer.from(value, "latin1"),
  show: (value) => quote(value.slice(0, 64)) + (value.length > 64 ? "..." : ""),
};

/** A NULL-terminated array of strings, in one block: the pointers, then the text. */
export const strings: Parameter<readonly Bytes[]> = {
  encode(values) {
    const text = values.map(terminated).join("");
    let offset = (values.length + 1) * 8;
    const block = Buffer.from(new ArrayBuffer(offset + text.length));
    block.write(text, offset, "latin1");
    const pointers = new BigUint64Array(block.buffer, 0, values.length);
    values.forEach((value, index) => {
      pointers[index] = BigInt(address(block) + offset);
      offset += value.length + 1;
    });
    return block;
  },
  show: (values) => `[${values.map(quote).join(", ")}]`,
};

/** An environment. An error message may end up in a log or a report, so it shows only the names. */
export const variables: Parameter<readonly Bytes[]> = {
  encode: strings.encode,
  show: strings.show,
  showMasked: (values) => strings.show(values.map((each) => each.replace(/=.*/s, "=..."))),
};

/** Memory that the kernel fills in, or that the trace does not spell out. */
export function out(label: string): Parameter<NodeJS.TypedArray | null> {
  return { encode: (memory) => memory ?? 0, show: (memory) => (memory ? label : "NULL") };
}

/** A structure that the kernel reads, from the values of its fields. The rest is zero. */
export function struct<Field extends string>(
  shape: Shape<Field>,
): Parameter<Partial<Record<Field, number | Constant>>> {
  type Entries = [Field, number | Constant][];
  const show = ([field, value]: Entries[number]): string =>
    typeof value === "number" && value > 9 ? `${field}=0x${value.toString(16)}` : `${field}=${value}`;
  return {
    encode(values) {
      const made = new Struct(shape);
      for (const [field, value] of Object.entries(values) as Entries) made.set(field, toNumber(value));
      return made.memory;
    },
    show: (values) => `{${(Object.entries(values) as Entries).map(show).join(", ")}}`,
  };
}

/** An array of struct pollfd, with the names that it was made from. */
export const pollFds: Parameter<{ fds: number[]; events: Constant[]; memory: Buffer }> = {
  encode: ({ memory }) => memory,
  show({ fds, events }) {
    const entries = fds.map((fd, index) => `{fd=${fd}, events=${events[index]}}`);
    return `[${entries.join(", ")}]`;
  },
};

/** A struct sock_fprog, with the instructions after it in one block. */
export const filterProgram: Parameter<Bytes> = {
  encode(instructions) {
    const { size } = SHAPES.sock_fprog;
    const block = Buffer.from(new ArrayBuffer(size + instructions.length));
    block.write(instructions, size, "latin1");
    const header = new Struct(SHAPES.sock_fprog, block).set("filter", address(block) + size);
    return header.set("len", instructions.length / SHAPES.sock_filter.size).memory;
  },
  show: ({ length }) => `{len=${length / SHAPES.sock_filter.size}, filter=instructions}`,
};
