// No guard may depend on what the caller hands down, or on a fault in one of jbox's own processes.

import { expect, test } from "bun:test";
import fc from "fast-check";
import { ERRNOS } from "../../src/errno";
import { CONSTANTS } from "../../src/linux/constants";
import { Box, refusing } from "../support/box";
import { has } from "../support/needs";
import { canProbe, PROBE, probeTest, withProbes } from "../support/probes";
import { samples } from "../support/property";
import { testSizes } from "../support/slow";
import { injecting } from "../support/strace";

const LOOK = `${PROBE} use key; grep -E '^(CapBnd|CapEff|NoNewPrivs)' /proc/self/status; echo /proc/[0-9]*
  touch /ro/new 2>/dev/null || echo read-only; : 2>/dev/null </proc/1/maps && echo $$; kill -9 $$`;
const guarded = (processes) =>
  `key ${ERRNOS.ENOSYS}\nCapEff:\t00000000800405fb\nCapBnd:\t00000000800405fb\nNoNewPrivs:\t1\n${processes.join("\nread-only\n")}`;

/** Returns the status: 137 if the program could kill itself, which as PID 1 needs the filter's listener, and else 0. */
async function expectGuards(options, caller = undefined, command = "jbox") {
  const [box, flags] = [new Box("mkdir ro"), `${withProbes()} --ro-volume ro:/ro`];
  const running =
    command === "jbox"
      ? box.sh(LOOK, flags, options)
      : box.jboxRun([...flags.split(" "), "image", "bash", "-c", LOOK], options);
  const { status, stderr, stdout, log = stdout } = await running;
  expect({ caller, stderr, log: log.replaceAll("\r", ""), written: box.has("ro/new") }).toEqual({
    caller,
    stderr: "",
    // Only a program that is PID 1 itself may read PID 1.
    log: guarded(command === "jbox" ? ["/proc/1", "1\n"] : ["/proc/1 /proc/2", ""]),
    written: false,
  });
  return status;
}

const ON_TERMINAL = ["bash", "-c", 'SHELL=/bin/bash exec script -qec "exec $(printf "%q " "$@")" /dev/null', "-"];
const signals = fc.subarray(["HUP", "INT", "SEGV", "SYS", "PIPE", "ALRM", "TERM", "CHLD", "ABRT"]);
const rule = fc.record({
  call: fc.constantFrom("getxattr", "removexattr", "seccomp", "socketpair", "sendmsg", "recvmsg"),
  errno: fc.constantFrom(undefined, "EPERM", "ENOSYS"),
});
const caller = fc.record({
  // As far as the hard limit allows, which is without a limit on most hosts.
  stack: fc.constantFrom("$(ulimit -Hs)", "$(ulimit -Hs)", "1024", "$(ulimit -s)"),
  limits: fc.subarray(["-n 40", "-c 0", "-St 900", "-f 90000", "-v 2000000", "-d 500000", "-l 0", "-i 9"]),
  personality: fc.subarray(["--addr-compat-layout", "--addr-no-randomize", "--read-implies-exec", "--mmap-page-zero"]),
  hasTerminal: fc.boolean(),
  blocked: signals,
  ignored: signals,
  filter: fc.option(fc.array(rule, { maxLength: 2 }), { freq: 4 }),
});

for (const command of ["jbox", "jbox-run"]) {
  const title = `${command} keeps every guard under random limits, personalities, signal states and outer seccomp filters`;
  testSizes(title, [12, 80], (count) => tryRandomCallers(command, count), probeTest);
}

async function tryRandomCallers(command, count) {
  for (const each of samples(caller, count)) {
    const { stack, limits, personality, blocked, ignored, filter } = each;
    const script = [`-s ${stack}`, ...limits].map((limit) => `ulimit ${limit};`).join(" ");
    const via = [
      ...["bash", "-ec", `${script} exec setarch $(uname -m) ${personality.join(" ")} "$@"`, "-"],
      ...["env", `--block-signal=${blocked}`, `--ignore-signal=${ignored}`],
    ];
    if (each.hasTerminal && command === "jbox-run") via.unshift(...ON_TERMINAL);
    const status = await expectGuards({ ...(filter && refusing(...filter)), via }, each, command);
    const hasListener = command === "jbox-run" || (filter ?? []).every(({ call }) => call.endsWith("xattr"));
    expect({ each, status }).toEqual({ each, status: hasListener ? 137 : 0 });
  }
}

probeTest(
  "with an unlimited stack, the trial process still finds the call that an outer seccomp filter kills for",
  async () => {
    const via = ["bash", "-ec", 'ulimit -s $(ulimit -Hs); exec setarch $(uname -m) -L "$@"', "-"];
    for (let round = 0; round < 4; round++)
      expect(await expectGuards({ ...refusing({ call: "seccomp" }), via })).toBe(0);
  },
);

const UNDUMPABLE = { call: "prctl", argument: 0, equals: CONSTANTS.PR_SET_DUMPABLE };

probeTest.each([
  ["crashes for want of its heap", { call: "madvise", argument: 2, equals: CONSTANTS.MADV_DOFORK, errno: "EPERM" }],
  ["cannot be forked", { call: "clone", argument: 0, equals: CONSTANTS.SIGCHLD, errno: "EAGAIN" }],
  ["may not turn its core dumps off", { ...UNDUMPABLE, errno: "EPERM" }],
  ["is killed before its first trial", UNDUMPABLE],
])("every guard stays on if the trial process %s", async (_, rule) => {
  expect(await expectGuards({ ...refusing(rule), via: ["prlimit", "--core=0"] })).toBe(137);
});

test.if(canProbe && has("strace"))("every guard stays on if the trial process crashes in a trial", async () => {
  // Only the trial process makes this call twice, the second time for the listener.
  const { via } = injecting("seccomp:signal=KILL:when=2", "-f");
  expect(await expectGuards({ ...refusing(), via })).toBe(137);
});

// test/run has the details. This one also runs on each guest's kernel.
test("--untrusted sets up its network, its disk, its limit on processes and its report", async () => {
  const box = new Box();
  const script =
    "echo kept >/out/f; readlink /proc/self/ns/net; sh -c 'sleep 900 & sleep 900 & wait'; cat /dev/zero >/f";
  const flags = "--untrusted --time=0 --disk=1m --processes=3 --out=out --report=report".split(" ");
  const { stdout, stderr } = await box.jboxRun([...flags, "image", "bash", "-c", script]);
  expect([stdout, stderr]).toEqual([expect.stringMatching(/^net:/), expect.stringMatching(/fork.*No space left/s)]);
  expect(stdout).not.toBe(box.host("readlink /proc/self/ns/net"));
  expect([box.read("out/f"), JSON.parse(box.read("report"))]).toEqual([
    "kept\n",
    expect.objectContaining({ status: 1, limit: "disk" }),
  ]);
});
