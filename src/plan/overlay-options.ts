import type { Bytes } from "../bytes";
import { Failure } from "../failure";

/** mount(2) reads one page of options and silently cuts off the rest. */
const MAX_LENGTH = 4095;

/**
 * Init adds this option where it can. Without it, the unmount waits for every pending write on the host's file system.
 */
export const VOLATILE = ",volatile";

export function overlayOptions(image: Bytes, sandbox: Bytes): Bytes {
  const escaped = (path: Bytes): Bytes => path.replace(/[\\:,]/g, "\\$&");
  const layers = `lowerdir=${escaped(image)},upperdir=${escaped(sandbox)}/upper,workdir=${escaped(sandbox)}/work`;
  // userxattr: without it an unprivileged overlay cannot mark a directory as deleted.
  const options = `${layers},userxattr`;
  const { length } = options + VOLATILE;
  if (length <= MAX_LENGTH) return options;
  const message = `the overlay's options take ${length} bytes, but the kernel's limit is ${MAX_LENGTH}`;
  throw new Failure("optionsTooLong", message);
}
