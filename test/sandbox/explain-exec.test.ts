// The hint for each way in which an execve fails. test/e2e provokes the common ones for real.
import { expect, test } from "bun:test";
import { Failure } from "../../src/failure";
import { ARCH } from "../../src/linux/arch";
import { explainExec, explainMissingCommand } from "../../src/sandbox/explain-exec";

const status = { type: "file", mode: 0o755 };
const script = { path: "/s", status, format: "script" };
const elf = (elfMachine = ARCH.elfMachine) => ({ path: "/e", status, format: "elf", elfMachine });
const missing = { path: "/m", status: undefined };

test.each([
  ["ENOENT", [script, missing], "notFound", /^"\/s" exists, but its #! interpreter "\/m" .*as jbox-image --with does$/],
  ["ENOTDIR", [script, elf(), missing], "notFound", /^"\/e" exists, but its ELF loader .*the image's C library$/],
  ["ENOENT", [elf()], "notFound", undefined],
  ["ENOEXEC", [script, elf()], "cannotExecute", /^"\/e" is damaged/],
  ["ENOEXEC", [elf(243)], "cannotExecute", /built for RISC-V/],
  ["ENOEXEC", [elf(999)], "cannotExecute", /built for ELF machine 999/],
  ["ENOEXEC", [script], "cannotExecute", /^"\/s" is neither/],
  [
    "EACCES",
    [script, { ...elf(), status: { type: "file", mode: 0o644 } }],
    "cannotExecute",
    /^"\/e" is not executable/,
  ],
  ["EACCES", [script, missing], "cannotExecute", /noexec mount/],
  ["E2BIG", [elf()], "cannotExecute", undefined],
])("%s with %j is %s, with the hint %p", (errno, files, kind, hint) => {
  const failure = explainExec(new Failure("cannotExecute", "failed", undefined, errno), files, ["/s"]);
  expect([failure.kind, failure.hint]).toEqual([kind, hint && expect.stringMatching(hint)]);
});

test.each([
  [["A=b"], /instead: --env-var A=b$/],
  [["_long_name=b c", "tool"], /instead: --env-var '_long_name=b c'$/],
  [["A=/b c"], /have a shell read it/],
  [["1A=b", "tool"], undefined],
  [["a-b=c"], undefined],
  [["tool $X"], /have a shell read it/],
  [[""], undefined],
])("the missing command %j gets the hint %p", (command, hint) => {
  expect(explainMissingCommand(command)).toEqual(hint && expect.stringMatching(hint));
});
