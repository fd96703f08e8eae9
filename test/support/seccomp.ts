// seccomp.ts RULES COMMAND...: runs a command under a seccomp filter, as a container or a service manager would.
// A rule is { call, errno } and may match on one argument: { argument: INDEX, equals: VALUE }. Without errno it kills.
import { dlopen, ptr } from "bun:ffi";
import { ERRNOS } from "../../src/errno";
import { ARCH } from "../../src/linux/arch";

const OTHERS = {
  "x86-64": { mmap: 9, mprotect: 10, socket: 41, ptrace: 101 },
  arm64: { dup2: 24, mmap: 222, mprotect: 226, socket: 198, ptrace: 117 },
};
const NUMBERS = { ...ARCH.syscalls, ...OTHERS[ARCH.name] };
/** What libc calls instead, where the kernel lacks the old call. */
const STAND_INS = {
  mkdir: (rule) => ({ ...rule, call: "mkdirat", argument: rule.argument + 1 }),
  creat: (rule) => ({ ...rule, call: "openat", argument: 2, equals: 0o1101 }),
};
const [LOAD, JUMP_IF_EQUAL, RETURN] = [0x20, 0x15, 0x06];
const [ALLOW, ERRNO, KILL] = [0x7fff0000, 0x50000, 0x80000000];
const [PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, MODE_FILTER] = [22, 38, 2];

const instruction = (code, value, skipIfNot = 0) => [code | (skipIfNot << 24), value];

function compile(rule) {
  const { call, errno, argument, equals } = rule.call in NUMBERS ? rule : STAND_INS[rule.call](rule);
  const match =
    argument === undefined ? [] : [instruction(LOAD, 16 + 8 * argument), instruction(JUMP_IF_EQUAL, equals, 1)];
  return [
    instruction(LOAD, 0),
    instruction(JUMP_IF_EQUAL, NUMBERS[call], match.length + 1),
    ...match,
    instruction(RETURN, errno ? ERRNO | ERRNOS[errno] : KILL),
  ];
}

const [rules, ...command] = process.argv.slice(2);
const filter = Uint32Array.from([...JSON.parse(rules).flatMap(compile), instruction(RETURN, ALLOW)].flat());
const program = BigUint64Array.of(BigInt(filter.length / 2), BigInt(ptr(filter)));
const words = command.map((word) => Buffer.from(`${word}\0`));
const argv = BigUint64Array.from([...words.map((word) => BigInt(ptr(word))), 0n]);
const { prctl, execvp } = dlopen("libc.so.6", {
  prctl: { args: ["i64", "i64", "i64", "i64", "i64"], returns: "i32" },
  execvp: { args: ["ptr", "ptr"], returns: "i32" },
}).symbols;

if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) === 0 && prctl(PR_SET_SECCOMP, MODE_FILTER, ptr(program), 0, 0) === 0) {
  execvp(words[0], argv);
}
throw new Error(`cannot run ${command[0]} under ${filter.length / 2} instructions`);
