// jbox-run --missing names each kind of cause, and claims no more than it has seen.

import { expect, test } from "bun:test";
import { LookupLog, parseCall } from "../../src/run/missing/lookups";
import { afterMounting, calledBy } from "../support/box";
import { commandsIn } from "../support/hints";
import { condaPackage, linkedTo, script, withLibrary } from "../support/maker";
import { withImage } from "../support/missing";
import { testWith } from "../support/needs";
import { descendants, statusField, until } from "../support/process";
import { slow } from "../support/slow";
import { straceTest } from "../support/strace";

const gccTest = testWith("strace", "gcc");

/** Follows the report's command, and returns the result in the new image. */
async function mended(box, report, words, host) {
  expect((await box.start(["bash", "-c", commandsIn(report).at(-1)], host).result).status).toBe(0);
  return box.jboxRun(words);
}

straceTest("an empty directory that the program needs is named", async () => {
  const box = await withImage("mkdir -p sw/plugins");
  const result = await box.missing('cd "$0/sw/plugins"');
  expect([result.status, result.stderr]).toEqual([1, expect.stringContaining(`- "${box.path("sw/plugins")}"\n`)]);
});

gccTest(slow("whichever needed file is taken out of a working image, the report names it"), async () => {
  const box = await withImage(
    `${withLibrary("answer", "native", "-Wl,-rpath,$PWD/lib")}; mkdir -p sw/{bin,share/{fonts,locale}}; mv native sw/bin; cp /bin/bash shell
    touch sw/share/{data,fonts/a.ttf,locale/de}; echo "#!$PWD/shell" >sw/bin/child; chmod +x sw/bin/child
    ${script("sw/bin/tool", "#!/bin/sh -e", 'cd "$(dirname "$0")"; ./child; ./native x; cd ../share; cat data fonts/a.ttf; test -e locale/de; tac data')}`,
    ...["./sw/bin/tool", "./sw/bin/child", "./sw/bin/native", "./sw/share", "tac"].flatMap((each) => ["--with", each]),
  );
  const own = [
    "sw/bin/tool",
    "sw/bin/child",
    "sw/bin/native",
    "shell",
    "sw/share/data",
    "sw/share/fonts/a.ttf",
    "sw/share/locale/de",
    "lib/libanswer.so",
  ];
  const system = box
    .host("cd image; ls usr/bin/{tac,cat,dirname} usr/lib*/{*/,}libtinfo.so.6 2>/dev/null || :")
    .match(/.+/g);
  const words = ["--missing", "image", box.path("sw/bin/tool")];
  expect(await box.jboxRun(words)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^jbox-run: saw no missing file.*\n$/),
  });
  for (const path of [...own.map((each) => box.path(each)), ...system.map((each) => `/${each}`)]) {
    // Some files have a second name in the image.
    const name = path.split("/").at(-1);
    const names = name.endsWith(".so") ? box.host(`find image -name ${name}`).match(/.+/g) : [`image${path}`];
    box.host(names.map((each) => `mv ${each} ${each}.out`).join("; "));
    const { status, stderr } = await box.jboxRun(words);
    expect([path, status !== 0, stderr]).toEqual([
      path,
      true,
      expect.stringMatching(RegExp(`^jbox-run: - .*/${RegExp.escape(name)}"$`, "m")),
    ]);
    box.host(names.map((each) => `mv ${each}.out ${each}`).join("; "));
  }
});

straceTest("a child's interpreter is named, also for a script in a volume", async () => {
  const box = await withImage(script("v/child", "#!/usr/bin/tac", "b"));
  const words = "--ro-volume=v:/v image sh -c /v/child;true";
  expect((await mended(box, await box.jboxRun(`--missing ${words}`), words.replace("image", "image-2"))).stdout).toBe(
    "b\n#!/usr/bin/tac\n",
  );
});

gccTest.each([
  ["LD_LIBRARY_PATH", "export LD_LIBRARY_PATH=$PWD/lib"],
  ["ld.so.cache", "ldconfig -X -C cache $PWD/lib; mount --bind cache /etc/ld.so.cache"],
])("a library that the host finds through %s is named", async (_, setUp) => {
  const box = await withImage(`${withLibrary("answer", "first")}; mkdir v; ${linkedTo("v/tool", "-Llib -lanswer")}`);
  const host = afterMounting(setUp);
  const report = await box.jboxRun("--missing --ro-volume=v:/v image /v/tool", host);
  expect((await mended(box, report, "--ro-volume=v:/v image-2 /v/tool", host)).status).toBe(42);
});

straceTest.each(["cd /usr/bin; ./tac /dev/null; true", "cd /usr; cd bin; (cd /); sh -c ./tac </dev/null"])(
  "the relative path in %j is resolved",
  async (text) => {
    expect((await (await withImage("")).missing(text)).stderr).toMatch(/^jbox-run: - .*"\/usr\/bin\/tac"$/m);
  },
);

straceTest("a relative path that cannot be resolved is admitted", async () => {
  const { stderr } = await (await withImage("")).missing(
    "for n in {1..20}; do mkdir /$n; cd /$n; done; (./absent; true) 2>/dev/null",
  );
  expect(stderr).toContain("incomplete: some relative paths could not be resolved");
});

straceTest.each([
  ["--ro-volume=v", "v/link"],
  ["--rw-volume=v", "v/link"],
  ["--ro-volume=v:/in", "/in/link"],
  ["--ro-volume=v", "v/directory/reads"],
  ["--shm-size=1m", "lab/reads"],
  ["--shm-size=1m", "$PWD/lab/reads"],
])("with %s, the data at %s gets a flag that works, and no offer to copy it", async (flag, path) => {
  const box = await withImage(
    "mkdir v lab; echo ACGT >lab/reads; ln -s ../lab/reads v/link; ln -s $PWD/lab v/directory",
  );
  const stderr = box.host(`jbox-run --missing ${flag} image cat ${path} 2>&1 || :`);
  expect(stderr).not.toContain("jbox-image");
  expect(box.host(`jbox-run ${flag} ${commandsIn({ stderr })[0]} image cat ${path}`)).toBe("ACGT\n");
});

straceTest.each(["key", "keys"])("a symlink that the program makes to %s gets no flag to paste", async (target) => {
  const box = await withImage("mkdir v keys; touch key keys/key; chmod 600 key keys/key");
  const result = await box.missing(`ln -s "$0"/${target} /v/link; test -e /v/link`, "--rw-volume=v:/v");
  expect([result.stderr.includes("only if you trust it"), commandsIn(result)]).toEqual([true, []]);
});

straceTest.each(["rw", "ro"])(
  "an argument that names a host path below a volume's source, with --%s-volume, gets no flag",
  async (access) => {
    const box = await withImage("mkdir v; touch key; chmod 600 key; ln -s ../key v/link");
    const result = await box.jboxRun(`--missing --${access}-volume=v:/v image cat ${box.path("v/link")}`);
    expect([result.stderr.includes("could have written"), result.stderr.includes("--ro-bind")]).toEqual([true, false]);
  },
);

straceTest("a file that has been added to a named directory makes the image stale", async () => {
  const box = await withImage("mkdir sw", "--with", "./sw");
  box.host("echo new >sw/plugin");
  const report = await box.jboxRun(`--missing image cat ${box.path("sw/plugin")}`);
  expect(report.stderr).toContain("the image is stale");
  expect((await mended(box, report, `image-2 cat ${box.path("sw/plugin")}`)).stdout).toBe("new\n");
});

straceTest(
  "of the conda packages in a directory that the program lists, those that bring the others are named",
  async () => {
    const modules = [1, 2, 3, 4, 5].map((n) =>
      condaPackage(`module${n}`, [`site/module${n}/init`], { depends: n < 5 ? [`module${n + 1}`] : [] }),
    );
    const box = await withImage(
      [condaPackage("tool", ["bin/tool", "site/own"]), ...modules].join("\n"),
      "--with",
      "env/bin/tool",
    );
    const report = await box.missing('ls "$0"/env/site');
    expect(report.stderr.match(/package \w+/g)).toEqual(["package module1"]);
    expect((await mended(box, report, `image-2 ls ${box.path("env/site")}`)).stdout).toContain("module5");
  },
);

straceTest.each([
  [
    slow("more than 100,000 lookups"),
    "for n in {1..100100}; do [ -e /absent/$n ]; done",
    ":",
    /incomplete: .*100000 files/,
  ],
  [
    "a limit on file size",
    "for n in {1..3000}; do [ -e /absent/$n ]; done",
    "ulimit -f 200",
    /incomplete: strace has stopped early/,
  ],
  [
    "the death of strace",
    "mkfifo /f; echo ready; until read -t 0.05 <>/f; [ -e /v/go ]; do :; done",
    "ulimit -t 900",
    /incomplete: strace has stopped early/,
  ],
  ["a soft limit on CPU time", '[ "$(ulimit -St)" = 900 ] || exit', "ulimit -St 900", /^jbox-run: saw no/],
])("after %s, the run works, and the report says what it knows", async (cause, text, limit, report) => {
  const box = await withImage("mkdir v");
  const words = ["jbox-run", "--missing", "--ro-volume=v:/v", "image", "bash", "-c", `${text}; cat /dev/null; exit 7`];
  const { pid, result } = box.start(words, { ...calledBy(`${limit}; exec "$@"`), seconds: 100 });
  if (cause.includes("death")) {
    await until("the program runs", () => descendants(pid).some((each) => statusField(each, "Name") === "bash"));
    process.kill(Number(statusField(pid, "TracerPid")), "SIGKILL");
    box.host("touch v/go");
  }
  const { status, stderr } = await result;
  expect([status, stderr.split("\n").length < 5, stderr, box.host("ls -A tmp")]).toEqual([
    7,
    true,
    expect.stringMatching(report),
    "",
  ]);
});

straceTest("the trace needs no TMPDIR, so one that is full or is in the image does no harm", async () => {
  const box = await withImage("touch extra", "--with=./extra");
  const before = box.snapshot("image");
  for (const setUp of ["mount -t tmpfs -o size=4k tmpfs tmp; echo >tmp/f", "export TMPDIR=$PWD/image/tmp"])
    expect((await box.jboxRun("--missing image tac /dev/null", afterMounting(setUp))).stderr).toMatch(
      /^jbox-run: - .*tac"$/m,
    );
  expect(box.snapshot("image")).toBe(before);
});

straceTest.each(["-f 0", "-n 9"])(
  "under ulimit %s, the hint names the limits and not strace's installation",
  async (limit) => {
    const result = await (await withImage("")).jboxRun("--missing image true", calledBy(`ulimit ${limit}; exec "$@"`));
    expect(result).toFail(122, "ulimit -a");
  },
);

straceTest("named descriptors, limits and a report work below strace too", async () => {
  const line = "jbox-run --missing --untrusted --time 900 --report /dev/fd/5 image cat <(echo in) 5>&1 2>/dev/null";
  expect((await withImage("")).host(line)).toMatch(/^in\n\{"status":0,/);
});

test("a strace that does not show the working directory, as before 5.15, still gives absolute paths", () => {
  const hex = (text) => Buffer.from(text).toString("hex").replace(/../g, "\\x$&");
  const log = new LookupLog();
  for (const line of [
    `7 chdir("${hex("/sw")}") = 0`,
    `8 openat(AT_FDCWD, "${hex("share/a")}", O_RDONLY) = -1 ENOENT (No such file)`,
  ])
    log.add(parseCall(line));
  expect([...log.absent]).toEqual(["/sw/share/a"]);
});

straceTest("what jbox looks for on the host, before pivot_root, is not the program's", async () => {
  const box = await withImage("mkdir v");
  // Init looks for this mount point below the sandbox directory before it creates it, and the host then has that file.
  const flags = ["--sandbox-dir=run", "--ro-volume=v:/new"];
  const tmpfs = await box.missing("true", ...flags);
  expect(tmpfs.stderr).toMatch(/^jbox-run: saw no missing file.*\n$/);
  // The dynamic loader opens this library to start the intermediate, which would hide that the program misses it.
  box.host("find image -name 'libm.so.6' -delete");
  const library = box.host("ldd $(command -v jbox) | awk '/libm.so/ { print $3 }'").trim();
  expect((await box.missing(`test -e ${library}`)).stderr).toMatch(/^jbox-run: - .*libm\.so\.6"$/m);
});

straceTest.each(["ln -s /usr/bin/tac /p; /usr/bin/tac /dev/null", "cd /tmp; ln -s ../usr/bin/tac p; ./p /dev/null"])(
  "after %j, a symlink's target does not count as found",
  async (text) => {
    expect((await (await withImage("")).missing(text)).stderr).toMatch(/^jbox-run: - .*tac"$/m);
  },
);

straceTest(
  "a file that describes the host is named only if the run has failed, and nothing else is missing",
  async () => {
    const box = await withImage("");
    const host = afterMounting(
      "mount -t tmpfs -o mode=755 tmpfs /run; echo 42 >/run/id; (umask 77; echo >/run/private)",
    );
    const run = (text, ...flags) => box.jboxRun(["--missing", ...flags, "image", "bash", "-c", text], host);
    const read = "cd /run 2>&- || cd /; test -e run/private; cat run/id 2>&- || cat id";
    const [flags] = commandsIn(await run(read));
    expect(flags).toBe("--ro-bind /run/id");
    expect(await run(read, ...flags.split(" "))).toMatchObject({ status: 0, stdout: "42\n" });
    expect((await run(`${read}; true`)).stderr).toContain("saw no missing file");
    expect((await run(`${read}; tac`)).stderr).not.toContain("/run/id");
  },
);
