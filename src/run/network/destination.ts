// An allowed host as the launcher sees it, with its real addresses.
import { type Bytes, quote, shellWord, toPaste } from "../../bytes";
import { Failure } from "../../failure";
import { lookUpHost } from "../../linux/ffi";
import type { AllowedHost } from "../options/allowed-hosts";

export interface Destination extends AllowedHost {
  /** Socket addresses. The one that has worked last comes first. */
  addresses: readonly Bytes[];
}

/** The resolver blocks, so this runs before the program starts. The program itself can cause no DNS query. */
export function resolveHosts(hosts: readonly AllowedHost[]): Destination[] {
  return hosts.map(({ name, port, listeners }) => {
    const addresses = lookUpHost(name, port, 0);
    if (typeof addresses !== "string") return { name, port, listeners, addresses };
    const check = toPaste(`getent ahosts -- ${shellWord(name)}`);
    const hint = `Check the spelling, and that this host can resolve the name:${check}\nBehind a proxy, allow the proxy instead.`;
    throw new Failure("unmet", `cannot resolve --allow-host ${quote(name)}: ${addresses}`, hint);
  });
}
