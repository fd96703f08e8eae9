import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { buildInto } from "../build/binary";
import { PROJECT } from "../project";
import { type Progress, run } from "../shell";
import { jdkTool } from "./jdk";

/** Fills a directory with `jbox`, an `image`, the compiled examples in `app`, and an empty `data`. */
export function makeWorkspace(directory: string, progress: Progress): void {
  const javac = jdkTool("javac");
  progress("Building jbox");
  buildInto(directory);
  progress("Making an image with jbox-image");
  run([join(directory, "jbox-image"), join(directory, "image")]);
  progress("Compiling the examples");
  run([
    javac,
    "-d",
    join(directory, "app"),
    ...["Hello", "Tour"].map((name) => join(PROJECT, "examples", `${name}.java`)),
  ]);
  mkdirSync(join(directory, "data"));
}
