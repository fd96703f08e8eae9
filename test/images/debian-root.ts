// A Debian root with OpenJDK, Tomcat, H2 and Maven, as `docker export | tar x` would leave it to the user.
import { join } from "node:path";
import { hostSuite, mirror } from "../../tools/downloads/debian";
import { requireProgram, run } from "../../tools/shell";
import { AS_USER, giveToUser, IS_ROOT } from "../../tools/workspace/user";
import { once, sharedDirectory } from "../support/shared";

const PACKAGES =
  "default-jdk-headless tomcat10-user libh2-java maven junit4 libsurefire-java " +
  "libmaven-compiler-plugin-java libmaven-jar-plugin-java libmaven-resources-plugin-java";

const BUILD = `
  "$debootstrap" --variant=minbase "$suite" "$root" "$url"
  mount -t proc proc "$root/proc"
  cp /etc/hosts "$root/etc/hosts"
  apt-config dump Acquire::http::Proxy >"$root/etc/apt/apt.conf.d/proxy"
  chroot "$root" sh -ec "apt-get update; apt-get install -y --no-install-recommends ${PACKAGES}; apt-get clean"
  umount "$root/proc"

  cd "$root"
  rm -rf dev/* etc/apt/apt.conf.d/proxy
  mkdir dev/pts dev/shm
  ln -sf /proc/mounts etc/mtab
  for name in .dockerenv dev/console etc/hostname etc/hosts etc/resolv.conf; do rm -f $name; touch $name; done`;

export const debianImage = once("debian", (image) => {
  if (!IS_ROOT) throw new Error("debootstrap needs root: run npm run test:images with sudo");
  const [suite, url] = [hostSuite(), mirror()];
  const root = join(sharedDirectory(), "debootstrap");
  const debootstrap = requireProgram("debootstrap", "debootstrap");
  const env = {
    PATH: "/usr/sbin:/usr/bin:/sbin:/bin",
    DEBIAN_FRONTEND: "noninteractive",
    debootstrap,
    suite,
    url,
    root,
  };
  // In namespaces of its own, so that no mount or process of the installation outlives it.
  run(["unshare", "--mount", "--pid", "--fork", "--mount-proc", "sh", "-ec", BUILD], { env });
  giveToUser(image);
  run(["bash", "-c", 'set -o pipefail; tar -cC "$0" . | "$@"', root, ...AS_USER, "tar", "-xC", image]);
});
