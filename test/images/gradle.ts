import { join } from "node:path";
import { condaEnvironment } from "../../tools/downloads/conda";
import { once } from "../support/shared";

const gradle = once("gradle", (path) =>
  condaEnvironment(join(path, "env"), "--always-copy", "--no-deps", "gradle=8.11.1"),
);

export const gradleHome = () => `${gradle()}/env/share/gradle-8.11.1`;
