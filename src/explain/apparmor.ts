// The profile that lifts Ubuntu's restriction of user namespaces. The hint and the packages both take it from here.
import { type Bytes, toOctal } from "../bytes";

/** Named after the path, as is AppArmor's custom, so that one binary's profile does not replace another's. */
export function profileName(binary: Bytes): string {
  return binary.slice(-200).replace(/\W+/g, ".").replace(/^\./, "");
}

export function apparmorProfile(binary: Bytes): string {
  // The path is a pattern, which must match no other program.
  const pattern = binary.replace(/[^\w/.-]/g, toOctal);
  return `abi <abi/4.0>, profile ${profileName(binary)} "${pattern}" flags=(unconfined) { userns, }`;
}
