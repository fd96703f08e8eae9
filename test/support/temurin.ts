import { join } from "node:path";
import { run } from "../../tools/shell";
import { binDirectory, once } from "./shared";

export const TEMURIN_PATH = "PATH=/opt/java/openjdk/bin:/usr/bin:/bin";

/** A small root that keeps Java where Temurin's does, off the default PATH. */
export const temurinRoot = once("temurin", (cwd) => {
  run([join(binDirectory(), "jbox-image"), ".", "--modules", "java.base"], { cwd });
  run(
    [
      "sh",
      "-ec",
      "find usr/bin -xtype f -lname '*opt/java*' -delete; mv opt/java jdk; mkdir opt/java; mv jdk opt/java/openjdk",
    ],
    { cwd },
  );
});
