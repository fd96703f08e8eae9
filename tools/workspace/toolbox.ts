// A small image without Java, which is quick to make and to copy. jbox-image's own code fills it.
import { mkdirSync } from "node:fs";
import { Libraries } from "../../src/image/libraries";
import { Mirror } from "../../src/image/mirror";
import { addSystemPrograms } from "../../src/image/programs";
import { addSkeleton } from "../../src/image/settings";
import { ToolError } from "../shell";

export function makeToolbox(path: string, programs: string[]): void {
  mkdirSync(path, { recursive: true });
  addSkeleton(new Mirror(path));
  addPrograms(path, programs);
}

/** `others` are programs that will come from a volume, and need only their libraries. */
export function addPrograms(path: string, programs: string[], others: string[] = []): void {
  const image = new Mirror(path);
  const absent = addSystemPrograms(image, programs);
  if (absent.length > 0) throw new ToolError(`the host has no ${absent.join(" and no ")} to copy into the image`);
  const libraries = new Libraries(image);
  image.newElfFiles.push(...others);
  libraries.addForSystem();
  libraries.finish();
}
