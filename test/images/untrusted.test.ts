// --untrusted with real software: the guide's recipes for grading, and tools that need a loopback.

import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { condaEnvironment } from "../../tools/downloads/conda";
import { PROJECT } from "../../tools/project";
import { requireProgram } from "../../tools/shell";
import { jdkTool } from "../../tools/workspace/jdk";
import { recipe } from "../support/recipes";
import { rhel8Test, withCpus } from "../support/rhel8";
import { javaImage, once } from "../support/shared";
import { CONDA } from "./conda-javas";
import { gradleHome } from "./gradle";
import { GUILTY, INNOCENT, writeSubmissions } from "./submissions";
import { SLOW, userBox } from "./user-box";

function graderBox(setUp) {
  const box = userBox(`mkdir bin; ${setUp}`, "bin");
  for (const name of ["grade", "run-untrusted"]) cpSync(join(PROJECT, "examples", name), box.path(`bin/${name}`));
  return box;
}

/** JBOX_TEST_ROUNDS=10 grades the class ten times. */
const ROUNDS = Number(process.env.JBOX_TEST_ROUNDS ?? 1);

test.each([
  ["cases", 1],
  ["junit", 2],
])(
  "the guide's grader for %s gives each submission the right verdict, beside a busy process",
  async (mode, column) => {
    requireProgram("jq", "jq");
    const box = graderBox(`ln -s ${javaImage()} image`);
    await writeSubmissions(box);
    box.start(["sh", "-c", "while :; do :; done"]);
    const [grade, ...setUp] = recipe("guide", `grade ${mode}`).trim().split("\n").reverse();
    box.host(setUp.join("\n"));
    const wanted = [
      ...Object.keys(INNOCENT).map((name) => [name.replace("\\", "\\\\"), "correct", "2/2"]),
      ...Object.entries(GUILTY).map(([name, entry]) => [name, entry[column], expect.stringMatching(/^[01]\/[02]$/)]),
    ];
    const figures = [expect.stringMatching(/^[\d.]+ s$/), expect.stringMatching(/^\d+ MB$/)];
    for (let round = 0; round < ROUNDS; round++) {
      const { stdout, stderr } = await box.start(["bash", "-c", grade], { seconds: 600 }).result;
      const rows = Object.fromEntries(
        stdout.match(/.+/g).map((line) => [line.split("\t")[0], line.split("\t").slice(1)]),
      );
      expect(rows).toEqual(Object.fromEntries(wanted.map(([name, ...rest]) => [name, [...rest, ...figures]])));
      expect(stderr).toMatch(/^grade: the details are in .*\n$/);
    }
  },
  ROUNDS * 900_000,
);

test("a second run of the grader reads nothing of the first, and finds a Main that is in a package", async () => {
  const box = graderBox(
    `ln -s ${javaImage()} image; mkdir -p cases submissions/a; touch cases/1.in; echo 1 >cases/1.out`,
  );
  const grade = (number) => {
    const source = `package hw.one; class Main { public static void main(String[] a) { System.out.println(${number}); } }`;
    return box.host(
      `echo '${source}' >submissions/a/Main.java; grade cases image submissions cases 2>/dev/null | cut -f2`,
    );
  };
  expect([grade("1"), grade("2"), grade("(")]).toEqual(["correct\n", "wrong\n", "compile error\n"]);
});

const LIVE = `class Live { public static void main(String[] a) { byte[][] live = new byte[10 * Integer.parseInt(a[0])][];
  for (int n = 0; n < 3 * live.length; n++) live[n % live.length] = new byte[100000]; } }`;

function liveBox(prefix) {
  const box = graderBox(
    `ln -s ${javaImage()} image; echo '${LIVE}' >data/Live.java; ${jdkTool("javac")} --release 8 -nowarn data/Live.java`,
  );
  box.live = (limit, megabytes, host) =>
    box.jboxRun(
      `--untrusted --time=100 --memory=${limit} --ro-bind=${prefix} --ro-volume=data:/app image ${prefix}/bin/java -cp /app Live ${megabytes}`,
      { ...host, ...SLOW },
    );
  return box;
}

test.each(Object.keys(CONDA))("Java %s holds as much live data as fits into --memory", async (major) => {
  const box = liveBox(CONDA[major]());
  // Java 8's default collector keeps a third of the heap for young objects.
  const [small, large] = major === "8" ? [100, 220] : [140, 300];
  expect([(await box.live("256m", small)).status, (await box.live("512m", large)).status]).toEqual([0, 0]);
  expect(await box.live("256m", 300)).toMatchObject({ status: 1, stderr: expect.stringContaining("OutOfMemoryError") });
});

rhel8Test("a Java 8 from before the flags for containers still starts, and learns the limit", async () => {
  const prefix = once("conda-old", (path) => condaEnvironment(join(path, "env"), "--always-copy", "openjdk=8.0.112"));
  const box = liveBox(`${prefix()}/env`);
  expect((await box.live("256m", 80, withCpus(64))).status).toBe(0);
  expect((await box.live("256m", 300)).stderr).toContain("OutOfMemoryError");
});

rhel8Test("a parallel stream gets the same verdict on 192 CPUs", async () => {
  const source = `class Wide { public static void main(String[] a) { System.out.println(java.util.stream.IntStream.range(0, 999)
    .parallel().peek(n -> java.util.concurrent.locks.LockSupport.parkNanos(9_000_000)).mapToObj(n -> new byte[1 << 20]).filter(b -> b[0] == 0).count()); } }`;
  const box = graderBox(
    `ln -s ${javaImage()} image; echo '${source}' >data/Wide.java; ${jdkTool("javac")} data/Wide.java`,
  );
  const run = async (...options) => {
    const words = [
      "--untrusted",
      "--time=200",
      "--report=report",
      "--ro-volume=data:/app",
      "image",
      "java",
      ...options,
      "-cp",
      "/app",
      "Wide",
    ];
    const { stdout } = await box.jboxRun(words, { ...withCpus(192), ...SLOW });
    return [stdout, JSON.parse(box.read("report")).limitsReached];
  };
  expect(await run()).toEqual(["999\n", []]);
  // Left to count the CPUs itself, the JVM uses up the processes.
  expect((await run("-XX:ActiveProcessorCount=-1"))[1]).toContain("processes");
});

test("jshell and Gradle reach their own servers", async () => {
  const box = graderBox(
    `ln -s ${javaImage()} image; cp -r ${gradleHome()} data/gradle; echo 'println 6 * 7' >data/build.gradle`,
  );
  expect(box.host("echo 'System.out.println(6 * 7)' | run-untrusted --time 100 image data jshell -")).toBe("42\n");
  const gradle =
    "run-untrusted --time 200 image data sh -c 'mkdir /p; cp /app/build.gradle /p; /app/gradle/bin/gradle --offline -q -p /p help'";
  expect(await box.start(["sh", "-c", gradle], SLOW).result).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^42\n/),
  });
});
