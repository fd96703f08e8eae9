// jbox-run's command line: volumes, the working directory, the environment, and the failures.
import { expect, test } from "bun:test";
import { RUN_FLAGS } from "../../src/cli/run-flags";
import { DEFAULT_PATH } from "../../src/contents";
import { Box } from "../support/box";
import { commandsIn } from "../support/hints";

const TREE =
  "mkdir -p work/{app,sub/deep} other; echo hello >work/app/file; ln -s work alias; ln -s ../other work/link";

test.each([
  ["work", "", "/"],
  ["work", "--rw-volume .", "TOP/work"],
  ["work/sub", "--ro-volume ..", "TOP/work/sub"],
  ["work/sub/deep", "--ro-volume ../..:/w", "/w/sub/deep"],
  ["work", "--ro-volume ./app", "TOP/work"],
  ["work", "--ro-volume ./app:/srv/app", "/"],
  ["work", "--ro-volume ../other", "/"],
  ["alias", "--ro-volume $PWD", "TOP/alias"],
  ["alias", "--ro-volume $PWD/app", "TOP/alias"],
  ["work/sub/deep", "--ro-volume ../..:/w --ro-volume ../../app:/w/sub", "/"],
  ["work", "--ro-volume . --workdir /usr", "/usr"],
  ["work", "--ro-volume . --workdir sub", "TOP/work/sub"],
  ["work", "--workdir usr", "/usr"],
])("from %s with %j, the program starts in %s", (from, flags, wanted) => {
  const box = new Box(TREE);
  expect(box.host(`cd ${from}; jbox-run ${flags} ${box.path("image")} readlink /proc/self/cwd`)).toBe(
    `${wanted.replace("TOP", box.dir)}\n`,
  );
});

test("without DST, a volume is at the path that names it on the host, and nothing else is mounted", () => {
  const box = new Box(`${TREE}; mkdir 'work/a:b'`);
  const script = "cat app/file; ls -A . ..; touch link/made; touch app/made 2>/dev/null || echo read-only";
  expect(
    box.host(`cd work; jbox-run --ro-volume app --rw-volume link --ro-volume 'a\\:b' ../image sh -c '${script}'`),
  ).toBe("hello\n.:\na:b\napp\nlink\n\n..:\nwork\nread-only\n");
  expect(box.has("other/made")).toBe(true);
});

test("the program gets the default variables and the named ones, and no others", () => {
  const box = new Box();
  const env = (flags, more = "") =>
    box.host(`${more} TERM=vt100 SECRET=1 MINE=$'a=\\xff' EMPTY= jbox-run ${flags} image env | cat -v`);
  expect(env("")).toBe(`PATH=${DEFAULT_PATH}\nHOME=/root\nLANG=C.UTF-8\n`);
  const wanted = `PATH=${DEFAULT_PATH}\nHOME=/tmp\nLANG=C.UTF-8\nMINE=a=M-^?\nEMPTY=\n`;
  const flags = "--env-var MINE --env-var EMPTY --env-var UNSET --env-var HOME=/tmp";
  expect(env(flags)).toBe(wanted);
  // This variable makes the launcher start again.
  expect(env(flags, "BUN_JSC_collectContinuously=1")).toBe(wanted);
  const similar = env("--env-var MY_JSC_DIR", "BUN_JSC_collectContinuously=1 MY_JSC_DIR=1");
  expect(similar).toEndWith("\nMY_JSC_DIR=1\n");
  expect(box.host("TERM=vt100 script -qec 'jbox-run image env' /dev/null")).toContain("TERM=vt100\r\n");
});

test("the command may follow --, and its flags are its own", async () => {
  expect(
    (
      await new Box().jboxRun([
        "--shm-size=1m",
        "image",
        "--",
        "sh",
        "-c",
        'echo "$@"; grep -o size=1024k /proc/mounts',
        "-",
        "--help",
        "--",
      ])
    ).stdout,
  ).toBe("--help --\nsize=1024k\n");
});

test("--help prints the usage on standard output, and succeeds", async () => {
  const box = new Box();
  const { status, stdout, stderr } = await box.jboxRun("--help");
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  for (const name of Object.keys(RUN_FLAGS)) expect(stdout).toContain(`--${name}`);
  expect(await box.jboxRun("")).toMatchObject({
    status: 64,
    stdout: "",
    stderr: expect.stringContaining("USAGE jbox-run"),
  });
});

test.each([
  ["image", 64, "no command follows"],
  ["image --", 64, "no command follows"],
  ["--wrokdir / image true", 65, "Did you mean --workdir?"],
  ["--image-basedir image true", 65, "without a flag"],
  ["-w / image true", 65, "Use --workdir"],
  ["-v a:/b image true", 65, "\n  --rw-volume a:/b\n"],
  ["--bogus image true", 65, "\n  jbox-run --help\n"],
  ["image --rw-volume . true", 65, "before the image"],
  ["--workdir= image true", 66, "--workdir needs a value"],
  ["--workdir / --workdir / image true", 67, "only once"],
  ["--debug", 68, "no image"],
  ["--ro-volume a: image true", 69, "Write SRC or SRC:DST"],
  ["--ro-volume a:b image true", 71, "absolute"],
  ["--env-var =x image true", 72, "--env-var NAME to pass"],
  ["absent true", 75, 'cannot use the image "absent"'],
  ["--sandbox-dir . image true", 80, "not empty"],
  ["--ro-volume absent image true", 82, "ENOENT"],
  ["--ro-volume /usr image true", 83, "\n  --ro-bind /usr\n"],
  ["--workdir /absent image true", 116, "Give --workdir a directory"],
  ["image /etc/passwd", 126, "not executable"],
  ["image absent", 127, "cannot find the command"],
])("jbox-run %s gives %d and %j", async (words, status, text) => {
  const result = await new Box().jboxRun(words);
  expect(result).toFail(status, /^jbox-run: error/, text);
  expect(result.stderr.replace(/^.*error: .*\n/, "")).not.toContain("--image-basedir");
});

test("the hint for an image inside the working directory moves it out", async () => {
  const box = Box.withImage("mkdir home project; mv image project");
  const options = { cwd: box.path("project"), via: ["env", `HOME=${box.path("home")}`] };
  const refusal = await box.jboxRun("--rw-volume . image true", options);
  expect(refusal).toFail(88, "Move the image");
  box.host(commandsIn(refusal)[0]);
  expect((await box.jboxRun("--rw-volume . ../home/images/image true", options)).status).toBe(0);
});

test.each([
  "--rw-volume .",
  "--rw-volume $PWD",
  "--rw-volume . --ro-volume $PWD/app",
  "--rw-volume $PWD --ro-volume app",
  "--ro-volume app",
  "--ro-bind $PWD/app/file",
])("in a directory that the shell has reached by a symlink, both paths lead into %j", (flags) => {
  const box = new Box(TREE);
  const script = "for top; do cat $top/app/file; [ -w $top/app/file ] && echo writable; done; true";
  const line = flags.includes("--ro") ? "hello\n" : "hello\nwritable\n";
  expect(box.host(`cd alias; jbox-run ${flags} ../image bash -c '${script}' - $PWD $(pwd -P) .`)).toBe(line.repeat(3));
});
