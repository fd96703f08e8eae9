// A small image without Java, which is quick to make and to copy. jbox-image's own code fills it.
import { mkdirSync } from "node:fs";
import { listLibraries } from "../../src/image/inspect/loader";
import { addLibraries } from "../../src/image/select/libraries";
import { ImagePlan } from "../../src/image/select/plan";
import { addSystemPrograms } from "../../src/image/select/programs";
import { addSkeleton } from "../../src/image/select/settings";
import { writeImage } from "../../src/image/write/write";
import { ToolError } from "../shell";

/**
 * Also adds to an image that exists. `others` are programs that will come from a volume, and need only their libraries.
 */
export function makeToolbox(path: string, programs: string[], others: string[] = []): void {
  const plan = new ImagePlan();
  addSkeleton(plan);
  const absent = addSystemPrograms(plan, programs);
  if (absent.length > 0) throw new ToolError(`the host has no ${absent.join(" and no ")} to copy into the image`);
  addLibraries(plan, listLibraries(others));
  mkdirSync(path, { recursive: true });
  writeImage(plan, path);
}
