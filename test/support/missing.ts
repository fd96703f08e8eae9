// A box with a new image, for jbox-run --missing.
import { expect } from "bun:test";
import { run } from "../../tools/shell";
import { AS_USER, giveToUser } from "../../tools/workspace/user";
import { makerBox, SMALL_JDK } from "./maker";
import { binDirectory, once } from "./shared";

/** Holds `image`, and the `jdk` that it is made from. */
const plain = once("plain", (cwd) => {
  giveToUser(cwd);
  run([...AS_USER, "bash", "-ec", `${SMALL_JDK}; JAVA_HOME=$PWD/jdk ${binDirectory()}/jbox-image image`], { cwd });
});

/** Without words for jbox-image, the image's files are hard links to shared ones, and must not be written to. */
export async function withImage(setUp, ...words) {
  const box = makerBox(`mkdir tmp home; ${setUp}`);
  box.env = { ...box.env, TMPDIR: box.path("tmp"), HOME: box.path("home") };
  if (words.length === 0) box.host(`cp -al ${plain()}/image image`);
  else expect((await box.make(["image", ...words])).status).toBe(0);
  box.missing = (text, ...flags) => box.jboxRun(["--missing", ...flags, "image", "bash", "-c", text, box.dir]);
  return box;
}
