// A box in which the user runs jbox-image.
import { dirname } from "node:path";
import { jdkTool } from "../../tools/workspace/jdk";
import { Box } from "./box";

/** A runtime's layout around a program of the host. Most of jbox-image's rules need no more, and it copies quickly. */
export const SMALL_JDK =
  "mkdir -p jdk/{bin,lib/security}; cp /bin/true jdk/bin/java; touch jdk/lib/{modules,security/cacerts}";

/** `image` is still free. JAVA_HOME names `jdk`, or with "real" the machine's own JDK. */
export function makerBox(setUp = "", java = "small") {
  const box = new Box(`rm image; ${SMALL_JDK}\n${setUp}`);
  box.env.JAVA_HOME = java === "real" ? dirname(dirname(jdkTool("java"))) : box.path("jdk");
  box.startMaking = (words, options) =>
    box.start(["jbox-image", ...(Array.isArray(words) ? words : words.split(" ").filter(Boolean))], options);
  box.make = (words, options) => box.startMaking(words, options).result;
  return box;
}
