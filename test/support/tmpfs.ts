import { release } from "node:os";

/** User xattrs came to tmpfs with Linux 6.6. */
export function tmpfsHasXattrs() {
  const [major, minor] = release().split(".").map(Number.parseFloat);
  return major > 6 || (major === 6 && minor >= 6);
}
