// The program's seccomp filter, on the real kernel.
import { expect, test } from "bun:test";
import { ERRNOS } from "../../src/errno";
import { ARCH, numberOf } from "../../src/linux/arch";
import { CONSTANTS } from "../../src/linux/constants";
import { REFUSED } from "../../src/plan/policy";
import { makeToolbox } from "../../tools/workspace/toolbox";
import { giveToUser } from "../../tools/workspace/user";
import { afterMounting, Box, refusing } from "../support/box";
import { PROBE, probeOnHost, probeTest, testEachProbe, withProbes } from "../support/probes";
import { binDirectory, toolboxImage } from "../support/shared";
import { straceTest } from "../support/strace";

const NO_KEY = `key ${ERRNOS.ENOSYS}\n`;
/** Options to run jbox from a caller that holds a key, an abstract socket and System V memory. */
const holding = ({ via = [], ...options } = {}) => ({
  ...options,
  via: [probeOnHost(), "hold", ...via, "sh", "-c", 'shift; exec jbox --env-var "HELD=$HELD" "$@"', "-"],
});

testEachProbe("each refused call fails with its errno, in each convention", async (probe, name) => {
  // A 64-bit program can make x32's calls too, and the filter answers even where the kernel has none.
  const { audit } = ARCH.conventions.find((each) => each.name === name) ?? ARCH.conventions[0];
  const refused = ARCH.conventions
    .filter((each) => each.audit === audit)
    .flatMap((convention) =>
      REFUSED.flatMap(([calls, errno]) => calls.map((call) => [numberOf(call, convention), errno])),
    )
    .filter(([number]) => number !== undefined);
  const { log } = await new Box().run(
    [probe, "calls", ...refused.map(([number]) => `${number},-1,-1,-1`)],
    withProbes(),
  );
  expect(refused.length).toBeGreaterThan(20);
  expect(log).toBe(refused.map(([, errno]) => `${ERRNOS[errno]}\n`).join(""));
});

probeTest("vmsplice gives ENOSYS, so that its callers fall back to write", async () => {
  const { log } = await new Box().run(
    `${PROBE} calls ${numberOf("vmsplice", ARCH.conventions[0])},1,0,0`,
    withProbes(),
  );
  expect(log).toBe(`${ERRNOS.ENOSYS}\n`);
});

straceTest(
  "the filter is installed without the speculation mitigations that kernels before 5.16 would add",
  async () => {
    const box = new Box();
    await box.run("true", [], { via: ["strace", "-fqqo", "calls", "-e", "trace=seccomp", "-e", "signal=none"] });
    expect(box.read("calls")).toMatch(/seccomp\(SECCOMP_SET_MODE_FILTER, [\w|]*SPEC_ALLOW/);
  },
);

probeTest.each([
  ["its own /proc", {}],
  ["the host's /proc", afterMounting("mount --bind /dev/null /proc/uptime")],
])("with %s, the program can neither find nor list the caller's key", async (_, host) => {
  const box = new Box();
  expect(box.host(`${probeOnHost()} hold sh -c '${probeOnHost()} use key; cat /proc/keys'`)).toMatch(
    /^key 0\n.*jbox-test/s,
  );
  const result = await box.sh(`${PROBE} use key; cat /proc/keys`, withProbes(), holding(host));
  expect(result).toMatchObject({ status: 0, log: NO_KEY, errorLog: "" });
});

probeTest.each([
  "io_uring",
  "perf_event_open",
  "ptrace",
  "get_mempolicy set_mempolicy mbind move_pages migrate_pages",
  "socket shm",
])("%s: as outside the sandbox", async (names) => {
  const box = new Box();
  const outside = box.host(`${probeOnHost()} hold ${probeOnHost()} use ${names}`);
  expect(await box.run(`${PROBE} use ${names}`, withProbes(), holding())).toMatchObject({ status: 0, log: outside });
});

test("a nested user namespace can mount", async () => {
  const script = "mount -t tmpfs tmpfs /tmp && mount --bind /etc /root && stat -fc %T /tmp";
  expect((await new Box().run(["unshare", "-rm", "sh", "-c", script])).log).toBe("tmpfs\n");
});

probeTest("jbox runs in jbox, and adds its own filter", async () => {
  const box = Box.withImage("mkdir inner");
  makeToolbox(box.path("image"), [], [`${binDirectory()}/jbox`]);
  giveToUser(box.dir);
  const flags = `--ro-volume ${binDirectory()}:/jbox --ro-volume ${toolboxImage()}:/image --rw-volume inner:/inner`;
  const inner = "/jbox/jbox --image-basedir /image --sandbox-dir /inner grep Seccomp_filters /proc/self/status";
  expect((await box.run(inner, flags)).status).toBe(0);
  const outside = Number(/\d+/.exec(box.host("grep Seccomp_filters /proc/self/status")));
  expect(box.read("inner/upper/rw-data/logs/stdout.log")).toBe(`Seccomp_filters:\t${outside + 2}\n`);
});

const ANSWER = { call: "ioctl", argument: 1, equals: CONSTANTS.SECCOMP_IOCTL_NOTIF_SEND };
const PRCTL = { call: "prctl", argument: 0, equals: CONSTANTS.PR_SET_SECCOMP };
const USE_KEY_AND_SIGNAL = `${PROBE} use key; trap "echo handled" TERM; kill 1`;

for (const [verb, errno] of [
  ["refuses", "EPERM"],
  ["kills for", undefined],
]) {
  probeTest.each([{ call: "seccomp" }, { call: "socketpair" }, { call: "sendmsg" }, { call: "recvmsg" }, ANSWER])(
    `where an outer seccomp filter ${verb} $call, calls are still refused, and signals still arrive`,
    async (rule) => {
      const box = new Box();
      const host = { ...refusing({ ...rule, errno }), via: ["prlimit", "--core=1000000"] };
      const result = await box.sh(USE_KEY_AND_SIGNAL, withProbes(), host);
      expect(result).toMatchObject({ status: 0, stderr: "", log: `${NO_KEY}handled\n` });
      expect(box.host("ls")).toBe("image\nrun1\n");
    },
  );

  test(`where an outer seccomp filter ${verb} every way to add one, the program starts, with a warning`, async () => {
    const host = refusing({ call: "seccomp", errno }, { ...PRCTL, errno });
    const { status, stderr, log } = await new Box().sh("wc -c </proc/keys", [], host);
    expect({ status, log }).toEqual({ status: 0, log: "0\n" });
    expect(stderr).toMatch(/^jbox: warning: .*seccomp.*keyrings\n$/);
  });
}

test("under an outer seccomp filter that allows it all, PID 1 can still kill itself", async () => {
  expect((await new Box().sh("kill -9 1", [], refusing())).status).toBe(137);
});

test.each([
  ["nothing", 1, 137],
  ["seccomp", 1, 0],
  ["sendmsg", 1, 0],
  ["getxattr", 2, 137],
  ["getxattr removexattr seccomp", 3, 0],
])("where an outer seccomp filter kills for %s, %i trial processes find what is left", async (calls, forks, status) => {
  const rules = calls === "nothing" ? [] : calls.split(" ").map((call) => ({ call }));
  const result = await new Box().sh("kill -9 1", "--debug", refusing(...rules));
  expect(result).toMatchObject({ status, stderr: "" });
  expect(result.stdout.match(/\bclone\(/g)).toHaveLength(forks);
});
