// The compiled filter against its table, for both architectures.
import { expect, test } from "bun:test";
import { constants } from "node:os";
import fc from "fast-check";
import { ARM64, numberOf, X86_64 } from "../../src/linux/arch";
import { assemble, finish, jumpIf } from "../../src/linux/bpf";
import { compileFilter } from "../../src/plan/filter";
import { INTERCEPTED_SIGNALS, REFUSED, SIGNAL_CALLS } from "../../src/plan/policy";
import { forAll } from "../support/property";

const [ALLOW, ASK, EPERM, ENOSYS] = [0x7fff0000, 0x7fc00000, 0x50001, 0x50026];
const FATAL = INTERCEPTED_SIGNALS.map((name) => constants.signals[name]);

/** Runs a program as the kernel would, and also says whether it has read an argument. */
function interpret(program, audit, number, args) {
  const data = Buffer.alloc(64);
  data.writeUInt32LE(number, 0);
  data.writeUInt32LE(audit, 4);
  for (const [index, value] of args.entries()) data.writeBigUInt64LE(value, 16 + 8 * index);
  let [value, readArgument] = [0, false];
  for (let at = 0; ; at += 8) {
    const [code, k] = [program.readUInt16LE(at), program.readUInt32LE(at + 4)];
    if (code === 0x06) return { verdict: k, readArgument };
    if (code === 0x20) [value, readArgument] = [data.readUInt32LE(k), readArgument || k > 4];
    else if (code === 0x05) at += 8 * k;
    else if (code === 0x15) at += 8 * program[at + (value === k ? 2 : 3)];
    else throw new Error(`unknown instruction ${code}`);
  }
}

/** What the table says. */
function expected(conventions, hasListener, audit, number, args) {
  const matching = conventions.filter((each) => each.audit === audit);
  const is = (call) => matching.some((convention) => numberOf(call, convention) === number);
  const int = (index) => Number(BigInt.asUintN(32, args[index]));
  const sending = SIGNAL_CALLS.find(({ call }) => is(call));
  if (matching.length === 0) return { verdict: ENOSYS, readArgument: false };
  const [, errno] = REFUSED.find(([calls]) => calls.some(is)) ?? [];
  if (!sending) return { verdict: { EPERM, ENOSYS }[errno] ?? ALLOW, readArgument: false };
  const isSample =
    int(sending.signal) === constants.signals.SIGUSR2 && sending.thread !== undefined && int(sending.thread) !== 1;
  const mayHitInit = sending.process === undefined || int(sending.process) === 1;
  return {
    verdict: hasListener && mayHitInit && !isSample && FATAL.includes(int(sending.signal)) ? ASK : ALLOW,
    readArgument: true,
  };
}

const argument = fc
  .tuple(fc.oneof(fc.constantFrom(1, 12), fc.nat(64), fc.nat()), fc.constantFrom(0n, 1n, 0xffffffffn))
  .map(([low, high]) => BigInt(low) | (high << 32n));
const args = fc.array(argument, { minLength: 6, maxLength: 6 });

for (const { name, conventions } of [X86_64, ARM64]) {
  for (const hasListener of [true, false]) {
    const program = Buffer.from(compileFilter(hasListener, conventions), "latin1");
    const check = (...call) => expect(interpret(program, ...call)).toEqual(expected(conventions, hasListener, ...call));

    test(`${name}, listener ${hasListener}: every number of every convention gets the table's verdict`, () => {
      for (const { audit, base = 0 } of conventions) {
        for (let number = 0; number < 600; number++) check(audit, base + number, [1n, 6n, 6n, 0n, 0n, 0n]);
      }
    });

    test(`${name}, listener ${hasListener}: any call with any arguments gets the table's verdict`, () => {
      const anyWord = fc.integer({ min: 0, max: 2 ** 32 - 1 });
      const sending = fc
        .tuple(fc.constantFrom(...conventions), fc.constantFrom(...SIGNAL_CALLS))
        .map(([convention, { call }]) => [convention.audit, numberOf(call, convention)]);
      const audit = fc.oneof(fc.constantFrom(...conventions.map((each) => each.audit)), anyWord);
      forAll(fc.oneof(sending, fc.tuple(audit, anyWord)), args, (call, values) => check(...call, values));
    });
  }
}

test("a jump that cannot be encoded is refused", () => {
  expect(() => assemble([jumpIf(0, "far"), ...Array(256).fill(finish(0)), "far", finish(0)])).toThrow("far");
  expect(() => assemble([jumpIf(0, "nowhere"), finish(0)])).toThrow("nowhere");
});
