import { join } from "node:path";

/** The root of the checkout. */
export const PROJECT = join(import.meta.dir, "..");

/** The binary's other names, each of which is a symlink to jbox. */
export const ALIASES = ["jbox-image", "jbox-run"];
