// The mounts here are shaped like those that Linux 6.12 lists. The managed guest tests the same on real servers.
import { expect, test } from "bun:test";
import { overlapTest } from "../../src/plan/overlap";

/** Whether two directories overlap. Each is a mount's type, source and server's address, and a path in the mount. */
function overlaps(...directories) {
  const mounts = directories.map(([type, source, address], id) => ({
    ...{
      id,
      type,
      source,
      point: `/${id}`,
      root: "/",
      options: ["rw", "vers=3", "mountaddr=192.0.2.99", `addr=${address}`],
    },
    device: type === "cifs" ? `0:${id}` : "0:42",
  }));
  const [a, b] = directories.map(([, , , path], mountId) => ({ path: `/${mountId}${path}`, status: { mountId } }));
  return overlapTest(a, mounts)(b);
}

test.each([
  [["nfs4", "nas:/home/image/", "192.0.2.1", "/etc"], true],
  [["nfs", "[2001:db8::1]:/", "192.0.2.1", ""], true],
  [["nfs", "srv:/home/data", "192.0.2.1", "/image"], false],
  [["nfs", "other:/home", "192.0.2.2", "/image"], false],
])("NFS: %j overlaps srv:/home/image: %p", (other, wanted) => {
  expect(overlaps(["nfs", "srv:/home", "192.0.2.1", "/image"], other)).toBe(wanted);
});

test.each([
  [["cifs", "//nas/HOME/Image", "192.0.2.1", "/etc"], true],
  [["cifs", "//srv/home/data", "192.0.2.1", ""], false],
  [["cifs", "//other/home", "192.0.2.2", "/image"], false],
])("CIFS: %j overlaps //srv/home/image: %p", (other, wanted) => {
  expect(overlaps(["cifs", "//srv/home", "192.0.2.1", "/image"], other)).toBe(wanted);
});
