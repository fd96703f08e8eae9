// One probe of a process's state, run inside and outside under random callers. The docs have to list each difference.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { afterMounting, Box } from "../support/box";
import { samples } from "../support/property";
import { page } from "../support/recipes";

const FILES = [
  "status",
  "limits",
  "mountinfo",
  "oom_score_adj",
  "coredump_filter",
  "personality",
  "timerslack_ns",
  "cgroup",
  "stat",
];
/** The fields of the status file that a process inherits. A kernel may add others, which count or number things. */
const INHERITED =
  /^(Umask|[UG]id|Groups|Sig(Blk|Ign)|Cap|NoNewPrivs|Seccomp|Speculation|THP_enabled|(Cpus|Mems)_allowed)/;

const signals = fc.subarray([
  "HUP",
  "INT",
  "QUIT",
  "USR1",
  "PIPE",
  "ALRM",
  "TERM",
  "CHLD",
  "TSTP",
  "XFSZ",
  "WINCH",
  "RTMIN",
]);
const caller = fc.record({
  limits: fc.subarray([
    "-Sn 200",
    "-Sc 9",
    "-Ss 2000",
    "-St 900",
    "-Sf 90000",
    "-Sl 16",
    "-Su 900",
    "-Sv 90000000",
    "-Si 99",
    "-Sq 999",
  ]),
  umask: fc.integer({ min: 0, max: 0o77 }),
  blocked: signals,
  ignored: signals,
  descriptors: fc.subarray([3, 4, 9, 63, 150]),
  flags: fc.subarray(["nosuid", "nodev", "noexec", "nosymfollow", "nodiratime"]),
  atime: fc.constantFrom("noatime", "relatime", "strictatime"),
  readOnly: fc.boolean(),
  nice: fc.nat(9),
  score: fc.nat(900),
});

function asCaller({ limits, umask, blocked, ignored, descriptors, flags, atime, nice, score }) {
  const state = [
    ...limits.map((limit) => `ulimit ${limit}`),
    ...descriptors.map((fd) => `exec ${fd}</dev/null`),
    `umask ${umask.toString(8)}; echo ${score} >/proc/self/oom_score_adj`,
  ];
  const { via } = afterMounting(`mount -t tmpfs -o ${[atime, ...flags]},mode=755 probed v; ${state.join("; ")}`);
  return { via: [...via, "nice", `-${nice}`, "env", `--block-signal=${blocked}`, `--ignore-signal=${ignored}`] };
}

/** The state by name. `output` is grep's, with a file's name before each line. */
function parse(output, descriptors) {
  const state = { fd: descriptors };
  for (const [, file, line] of output.matchAll(/^\/proc\/self\/(\w+):(.*)/gm)) {
    if (file === "status") state[line.split(":")[0]] = INHERITED.test(line) && line;
    else if (file === "limits") state[line.slice(0, 25).trim()] = line;
    else if (file === "stat") state.scheduling = [17, 18, 39, 40].map((field) => line.split(" ")[field]);
    else if (file !== "mountinfo") state[file] = (state[file] ?? "") + line;
    else if (line.includes(" probed ")) [state.ro, ...state.flags] = line.split(" ")[5].split(",");
  }
  return state;
}

test("the program's state differs from the caller's in just the ways that docs/reference.md lists", async () => {
  const [, table] = /\| Name \| In the sandbox \|\n.*\n((\|.*\n)+)/.exec(page("reference"));
  const listed = table.split("\n").flatMap((row) => row.split("|")[1]?.match(/(?<=`)\w[\w ]*(?=`(,| ))/g) ?? []);
  const probes = [
    ["grep", "", ...FILES.map((name) => `/proc/self/${name}`)],
    ["ls", "/proc/self/fd"],
  ];
  const differences = new Set();
  for (const each of samples(caller, 20)) {
    const [box, options] = [new Box("mkdir v"), asCaller(each)];
    const volume = `--${each.readOnly ? "ro" : "rw"}-volume v:/v`;
    const outside = parse(
      ...(await Promise.all(probes.map(async (probe) => (await box.start(probe, options).result).stdout))),
    );
    const inside = parse(
      ...(await Promise.all(probes.map(async (probe) => (await box.run(probe, volume, options)).log))),
    );
    expect(Object.keys(inside).sort()).toEqual(Object.keys(outside).sort());
    expect(inside).toMatchObject({
      ro: each.readOnly ? "ro" : "rw",
      fd: "0\n1\n2\n3\n",
      SigBlk: "SigBlk:\t0000000000000000",
    });
    for (const key of Object.keys(inside)) if (!Bun.deepEquals(inside[key], outside[key])) differences.add(key);
  }
  expect([...differences].filter((key) => !listed.includes(key))).toEqual([]);
  expect([...differences]).toEqual(expect.arrayContaining(["Uid", "CapBnd", "SigBlk", "SigIgn", "fd", "ro"]));
});
