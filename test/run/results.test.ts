// What a run leaves for its caller: --out and --report.

import { expect, test } from "bun:test";
import { afterMounting, Box } from "../support/box";
import { limitBox, reached } from "../support/limits";
import { descendants, until } from "../support/process";
import { testSizes } from "../support/slow";
import { straceTest } from "../support/strace";

test("--out copies regular files and directories, without setuid bits, and no more bytes than the disk's size", async () => {
  const box = limitBox();
  const script = `cd /out; mkdir -p a/b; echo report >$'a/b/odd \\n'; ln -s /etc/passwd link; mkfifo fifo; touch suid
    chmod 6755 suid; chmod 0 a/b/* a/b; truncate -s 1T sparse; head -c 700000 /dev/zero >big; for n in 1 2 3; do ln big big$n; done; chmod 0 .`;
  const { status, stderr, limit } = await box.limited("--disk=2m --out=new/out", script);
  expect([status, limit]).toEqual([0, "disk"]);
  expect(stderr).toMatch(
    RegExp(
      `left out:.*big2" exceeds --disk.*fifo" is neither.*link" is neither.*sparse" exceeds.*\n${reached("disk 2m")}$`,
      "s",
    ),
  );
  expect(box.host("cd new/out; cat a/b/*; find ! -type f ! -type d -o -perm /6000; test -x suid; ls")).toBe(
    "report\na\nbig\nbig1\nsuid\n",
  );
});

test("--out copies whatever has fitted in the sandbox, even beside sparse files and hard links", async () => {
  const box = limitBox();
  const script =
    "cd /out; mkdir d{1..300}; truncate -s 900k a-sparse; head -c 600k /dev/zero >result; ln result second; echo >z";
  const { status, stderr } = await box.limited("--disk=1m --out=out", script);
  expect([status, stderr.match(/\w+" exceeds/g)]).toEqual([0, ['sparse" exceeds', 'second" exceeds']]);
  expect(box.host("cd out; ls -d d* | wc -l; ls -I 'd*'")).toBe("300\nresult\nz\n");
});

test("--out keeps modes, modification times and hard links, but makes nothing world-writable", async () => {
  const box = limitBox();
  const script = `cd /out; mkdir d; echo >d/a; ln d/a b; touch c e; chmod 640 b; chmod 444 c; chmod 777 e; chmod 750 d
    touch -d @1000000000.5 b c d e`;
  expect(await box.limited("--out=out", script)).toMatchObject({ status: 0, stderr: "" });
  expect(box.host("cd out; test b -ef d/a; stat -c '%n %a %.1Y' b c d d/a e | sed 's/ 1000000000.5$//'")).toBe(
    "b 640\nc 444\nd 750\nd/a 640\ne 775\n",
  );
});

test("a mount point in /out is not a result, and a heap dump there is kept only once", async () => {
  const box = limitBox("echo task >task; mkdir v");
  const flags = "--out=out --ro-bind=task:/out/task --ro-volume=v:/out/a/b --ro-bind=task:/out/c/task";
  expect(await box.limited(flags, "touch /out/c/mine /out/a.hprof")).toMatchObject({ status: 0, stderr: "" });
  expect(box.host("find out -mindepth 1 | sort")).toBe("out/a.hprof\nout/c\nout/c/mine\n");
});

straceTest.each(["", "--untrusted"])(
  "with %j, SIGTERM during the copy gives 143, and leaves no half file",
  async (flag) => {
    const box = limitBox();
    // The signal arrives when the first file has been copied.
    const via = ["strace", "-qqo", "/dev/null", "-e", "trace=utimensat", "-e", "inject=utimensat:signal=TERM:when=1"];
    const result = await box.limited(`${flag} --out=out`, "echo >/out/a; echo >/out/b", { via });
    expect(result).toMatchObject({ status: 143, signal: 15, stderr: expect.stringContaining("incomplete") });
    expect(box.host("ls out")).toBe("a\n");
  },
);

test("--out works alone, keeps holes, and copies after a limit too", async () => {
  const box = limitBox();
  expect(await box.limited("--out=a", "truncate -s 1T /out/sparse")).toMatchObject({ status: 0, stderr: "" });
  expect((await box.limited("--out=b --time=1", "echo early >/out/f; sleep 300")).status).toBe(124);
  expect(box.host("stat -c '%s %b' a/sparse; cat b/f")).toBe(`${2 ** 40} 0\nearly\n`);
});

testSizes(
  "with directories nested too deeply in /out, the status is the program's, and the rest is reported",
  [17, 800],
  async (depth) => {
    const box = limitBox();
    const script = `cd /out; : >top; name=$(printf %0250d 0); for n in {1..${depth}}; do mkdir $name; cd -P $name; unset PWD OLDPWD; done; exit 3`;
    const { status, stderr } = await box.limited("--untrusted --time=900 --out=out", script, { seconds: 100 });
    expect([status, stderr, box.has("out/top")]).toEqual([3, expect.stringContaining("is nested too deeply"), true]);
  },
);

test("a program that can see --out's directory cannot redirect the copy", async () => {
  const box = limitBox("mkdir v victim");
  const script = `mkdir /out/d; touch /out/{f,d/f}; ln -s ${box.path("victim")} /v/out/d; ln -s ${box.path("victim/f")} /v/out/f
    mv /v/out /v/moved; ln -s ${box.path("victim")} /v/out`;
  const { stderr } = await box.limited("--rw-volume=v:/v --out=v/out", script);
  expect([stderr.match(/exists already/g).length, box.host("ls victim")]).toEqual([2, ""]);
});

test("a copy that does not fit is jbox-run's failure", async () => {
  const result = await limitBox("mkdir out").limited(
    "--out=out",
    "head -c 99999 /dev/zero >/out/f",
    afterMounting("mount -t tmpfs -o size=4k tmpfs out"),
  );
  expect(result).toFail(125, "cannot copy all of /out", "ENOSPC");
});

test.each([
  ["--out=.", 123, "not empty"],
  ["--out=file", 123, "ENOTDIR"],
  ["--out=image/new/out", 123, "inside the image"],
  ["--out=o --rw-volume=v:/out", 90, "would hide --out"],
  ["--report=absent/report", 123, "ENOENT"],
  ["--report=v", 123, "EISDIR"],
  ["--report=/dev/full", 123, "ENOSPC"],
  ...[0, 3, 4, 5, 99].map((fd) => [`--report=/dev/fd/${fd}`, 123, "not open for writing"]),
  ["--out=image/new --report=image/new/report", 123, "inside the image"],
  ["--sandbox-dir=s --report=s/upper", 123, "belongs to the overlay"],
  ["--report=image/report", 123, "inside the image"],
  ["--rw-volume=v --report=v/link/report", 123, "could change where"],
])("%s gives %d, and changes no image", async (flags, status, text) => {
  const box = Box.withImage("mkdir v; touch file; ln -s .. v/link");
  const before = box.snapshot("image");
  expect(await box.jboxRun(`${flags} image true`)).toFail(status, text);
  expect(box.snapshot("image")).toBe(before);
});

test("the report may be in the directory of --out, where the program cannot replace it", async () => {
  const [box, flags] = [new Box("mkdir o"), ["--out=o", "--report=o/report", "image"]];
  const result = await box.jboxRun([...flags, "bash", "-c", "echo a >/out/a; echo a >/out/report; exit 3"]);
  expect(result).toMatchObject({ status: 3, stderr: expect.stringContaining('"/out/report" exists already') });
  expect([box.read("o/a"), JSON.parse(box.read("o/report")).status]).toEqual(["a\n", 3]);
  expect(await box.jboxRun([...flags, "true"])).toFail(123, "not empty");
});

test.each([
  ["--out=new/o", "new/o/report"],
  ["--out=o", "o/meta/report"],
  ["--sandbox-dir=s", "s/report"],
  ["--sandbox-dir=empty", "empty/report"],
])("with %s, the report may be %s, also after a launch that has failed", async (flag, path) => {
  const box = new Box("mkdir empty");
  for (const [command, status] of [
    ["absent", 127],
    ["true", 0],
  ]) {
    const result = await box.jboxRun(`${flag} --report=${path} image ${command}`);
    expect([result.status, JSON.parse(box.read(path)).status]).toEqual([status, status]);
  }
});

test("a FIFO gets the report once it has a reader, and a signal ends the wait", async () => {
  const box = new Box("mkfifo fifo; mkdir v");
  const begin = async () => {
    box.host("rm -f v/ran");
    const running = box.start("jbox-run --rw-volume=v:/v --report=fifo image touch /v/ran".split(" "));
    await until("the program has run", () => box.has("v/ran") && descendants(running.pid).length === 0);
    return running;
  };
  const first = await begin();
  expect([JSON.parse(box.host("cat fifo")).status, (await first.result).status]).toEqual([0, 0]);
  const second = await begin();
  second.child.kill("SIGTERM");
  expect((await second.result).status).toBe(143);
});

test.each(["--bogus --report r", "--report=r --time", "--report r --ro-volume a:b:c"])(
  "with %j, which cannot be parsed, an older report is replaced, and any other file is not",
  async (flags) => {
    const box = new Box("jbox-run --report r image true");
    const { status } = await box.jboxRun(`${flags} -- image true`);
    expect(JSON.parse(box.read("r"))).toMatchObject({ status, error: expect.any(String) });
    box.host("mv r old; ln -s old r; jbox-run --report old image true");
    await box.jboxRun(`${flags} -- image true`);
    box.host("rm r; echo '{}' >r");
    await box.jboxRun(`${flags} -- image true`);
    expect([JSON.parse(box.read("old")).status, box.read("r")]).toEqual([0, "{}\n"]);
  },
);

test.each(["/absent", "absent", "/etc"])(
  "when %s cannot be run, no message shows a variable's value",
  async (command) => {
    const box = limitBox();
    const flags = "--env-var=TOKEN=secret --env-var=PATH=/secret";
    const results = [
      await box.finish(box.begin(flags, [command])),
      await box.run(command, flags),
      await box.run(command, "--env-var==secret"),
    ];
    expect(results.map(({ stderr }) => stderr.includes("error: "))).toEqual([true, true, true]);
    expect(JSON.stringify(results)).not.toContain("secret");
  },
);

test("the report has each key, also after a failed launch", async () => {
  const box = limitBox();
  await box.limited("", "exit 3");
  const number = expect.any(Number);
  expect(JSON.parse(box.read("report"))).toEqual({
    status: 3,
    signal: null,
    limit: null,
    limitsReached: [],
    wallSeconds: number,
    cpuSeconds: number,
    peakMemoryBytes: number,
    error: null,
  });
  await box.finish(box.begin("", ["absént"]));
  expect(JSON.parse(box.read("report"))).toEqual({
    ...{ status: 127, signal: null, limit: null, limitsReached: [], wallSeconds: 0, cpuSeconds: 0, peakMemoryBytes: 0 },
    error: expect.stringContaining('cannot find the command "absént"'),
  });
});

test.each([
  "echo forged >d/report",
  "rm d/report; echo forged >d/report",
  "ln -sf $0/victim/report d/report",
  "rm d/report; mkfifo d/report",
  "rm d/report; mkdir -p d/report/below",
  "mv d old; mkdir d; echo forged >d/report",
  "mv d old; ln -s $0/victim d",
  "echo forged >d/report; chmod 0 d/report d .",
])("a program that does %j in a volume neither forges nor redirects the report", async (attack) => {
  const box = new Box("mkdir -p v/d victim");
  const words = [
    "--rw-volume=v:/v",
    "--workdir=/v",
    "--report=v/d/report",
    "image",
    "sh",
    "-ec",
    `${attack}; exit 3`,
    box.dir,
  ];
  expect((await box.jboxRun(words)).status).toBe(3);
  expect([JSON.parse(box.read("v/d/report")).status, box.host("ls victim")]).toEqual([3, ""]);
});

test("outside the read-write volumes, the report is written through a symlink, and keeps its file's mode", async () => {
  const box = new Box("mkdir v; install -m 600 /dev/null real; ln -s real link");
  await box.jboxRun("--rw-volume=v:/v --report=link image true");
  expect([JSON.parse(box.read("real")).status, box.host("readlink link"), box.mode("real")]).toEqual([
    0,
    "real\n",
    "600",
  ]);
});

test("the report can go to a descriptor, which the program does not get", () => {
  const box = new Box();
  expect(box.host("jbox-run --report /dev/fd/3 image bash -c 'ls /proc/$$/fd; true' 3>&1")).toMatch(
    /^0\n1\n2\n\{"status":0,.*\}\n$/,
  );
  expect(box.host("jbox-run --untrusted --report /dev/stdout image sh -c 'echo out'")).toMatch(
    /^out\n\{"status":0,.*\}\n$/,
  );
});
