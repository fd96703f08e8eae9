// run-untrusted with real software: the guide's JUnit recipe, and tools that need a loopback.
import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../../tools/project";
import { recipe } from "../support/recipes";
import { javaImage } from "../support/shared";
import { gradleHome } from "./gradle";
import { SLOW, userBox } from "./user-box";

function graderBox(setUp) {
  const box = userBox(`mkdir bin; ${setUp}`, "bin");
  cpSync(join(PROJECT, "examples/run-untrusted"), box.path("bin/run-untrusted"));
  return box;
}

test("the guide's recipe compiles each submission, runs the JUnit tests, and collects the reports", async () => {
  const box =
    graderBox(`mkdir -p tests submissions/{broken,right,wrong}; cd submissions; echo 'class {' >broken/Sum.java
    echo 'class Sum { static int of(int a, int b) { return a + b; } }' | tee right/Sum.java | tr + - >wrong/Sum.java
    echo 'class SumTest { @org.junit.jupiter.api.Test void adds() { org.junit.jupiter.api.Assertions.assertEquals(42, Sum.of(19, 23)); } }' >../tests/SumTest.java`);
  const { stdout } = await box.start(["bash", "-c", recipe("guide", "junit5")], SLOW).result;
  expect(stdout).toEndWith("broken: status 1\nright: status 0\nwrong: status 1\n");
  const report = (name) => box.read(`reports/${name}/TEST-junit-jupiter.xml`);
  expect([report("right"), report("wrong"), box.host("ls reports/broken")]).toEqual([
    expect.stringContaining('tests="1" skipped="0" failures="0"'),
    expect.stringContaining('tests="1" skipped="0" failures="1"'),
    "",
  ]);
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
