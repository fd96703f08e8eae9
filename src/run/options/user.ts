// --keep-id: who the caller is, by the host's name service, or else by the environment.

import { type Bytes, quote } from "../../bytes";
import { Failure } from "../../failure";
import { variable } from "../../linux/environment";
import { lookUpAccount } from "../../linux/ffi";
import { ownIds } from "../../linux/processes";
import type { User } from "../../setup";

/** The offsets of pw_name or gr_name, and of pw_dir. */
const NAME = 0;
const HOME = 32;

export function findUser(): User {
  const { uid, gid } = ownIds();
  const isName = (text: Bytes | undefined): boolean => /^[^:\r\n#+-][^:\r\n]*$/.test(text ?? "");
  const name =
    [lookUpAccount("getpwuid", uid, NAME), variable("USER"), variable("LOGNAME")].find(isName) ?? `user${uid}`;
  const group = [lookUpAccount("getgrgid", gid, NAME)].find(isName) ?? name;
  const isHome = (path: Bytes | undefined): boolean => /^\/+[^/]/.test(path ?? "");
  const home = [variable("HOME"), lookUpAccount("getpwuid", uid, HOME)].find(isHome) ?? `/home/${name}`;
  if (!/[:\r\n]/.test(home)) return { name, group, home };
  const message = `--keep-id cannot put the home directory ${quote(home)} into /etc/passwd`;
  throw new Failure("envVar", message, "Set HOME to a path without a colon or a line end.");
}
