// The hint for each way in which an execve fails. test/e2e provokes the common ones for real.
import { expect, test } from "bun:test";
import { explainExec, explainMissingCommand } from "../../src/explain/exec";
import { ARCH } from "../../src/linux/arch";

const status = { type: "file", mode: 0o755 };
const script = { path: "/s", status, format: "script" };
const elf = (elfMachine = ARCH.elfMachine) => ({ path: "/e", status, format: "elf", elfMachine });
const missing = { path: "/m", status: undefined };

test.each([
  ["ENOENT", [script, missing], /^"\/s" exists, but its #! interpreter "\/m" .*jbox-image's flag --with\.$/],
  ["ENOTDIR", [script, elf(), missing], /^"\/e" exists, but its ELF loader .*\n.*the image's C library\.$/],
  ["ENOENT", [elf()], undefined],
  ["ENOEXEC", [script, elf()], /^"\/e" is damaged/],
  ["ENOEXEC", [elf(243)], /built for RISC-V/],
  ["ENOEXEC", [elf(999)], /built for ELF machine 999/],
  ["ENOEXEC", [script], /^"\/s" is neither/],
  [
    "EACCES",
    [script, { ...elf(), status: { type: "file", mode: 0o644 } }],

    /^"\/e" is not executable/,
  ],
  ["EACCES", [script, missing], /noexec mount/],
  ["E2BIG", [elf()], undefined],
])("%s with %j gets the hint %p", (errno, files, hint) => {
  expect(explainExec(errno, files, ["/s"])).toEqual(hint && expect.stringMatching(hint));
});

test.each([
  [["A=b"], /instead:\n {2}--env-var A=b$/],
  [["_long_name=b c", "tool"], /instead:\n {2}--env-var '_long_name=b c'$/],
  [["A=/b c"], /Have a shell read it/],
  [["1A=b", "tool"], undefined],
  [["a-b=c"], undefined],
  [["tool $X"], /Have a shell read it/],
  [[""], undefined],
])("the missing command %j gets the hint %p", (command, hint) => {
  expect(explainMissingCommand(command)).toEqual(hint && expect.stringMatching(hint));
});
