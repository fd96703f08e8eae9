// A small image without Java, which is quick to make and to copy. jbox-image's own code fills it.
import { mkdirSync } from "node:fs";
import { Image } from "../../src/image/image";
import { addSystemPrograms } from "../../src/image/programs";
import { addSkeleton } from "../../src/image/settings";
import { ToolError } from "../shell";

export function makeToolbox(path: string, programs: string[]): void {
  mkdirSync(path, { recursive: true });
  addSkeleton(new Image(path));
  addPrograms(path, programs);
}

export function addPrograms(path: string, programs: string[]): void {
  const absent = addSystemPrograms(new Image(path), programs);
  if (absent.length > 0) throw new ToolError(`the host has no ${absent.join(" and no ")} to copy into the image`);
}
