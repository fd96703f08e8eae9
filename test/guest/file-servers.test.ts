// Runs in the managed guest: images and volumes on a file server.
import { beforeAll, describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { USER } from "../../tools/workspace/user";
import { afterRootMounting, Box } from "../support/box";
import { toolboxImage } from "../support/shared";
import { serveNfs, sh } from "./managed";

beforeAll(() => {
  serveNfs();
  sh(`cp -a ${toolboxImage()} /home/image; mkdir /home/data '/home/a b:c'; cp -a /home/image '/home/a b:c'
    chown -R user: /home; mkdir /h /i /d /auto`);
});

/** Writes to the volume, after root has made the mounts. */
function write(mounts, image, volume, sandbox = "run") {
  const box = new Box();
  const words = ["--image-basedir", image, "--sandbox-dir", sandbox, "--rw-volume", `${volume}:/v`, "touch", "/v/new"];
  // The automounter cannot serve a private mount namespace.
  return box.watch(sandbox, box.start(["jbox", ...words], mounts ? afterRootMounting(mounts) : {})).result;
}

async function expectRefusal(...words) {
  expect(await write(...words)).toFail(88);
  expect(existsSync("/home/image/etc/new")).toBe(false);
}

async function expectRun(...words) {
  expect(await write(...words)).toMatchObject({ status: 0, stderr: "", errorLog: "" });
  sh("rm /home/data/new");
}

describe.each(["3", "4.2"])("NFS %s", (version) => {
  const mount = (source, point) => `mount -t nfs -o vers=${version},nolock '${source}' ${point}\n`;
  const BOTH = mount("srv:/home", "/h") + mount("srv:/home/image", "/i");

  test("the image is recognised through a second mount, either way round", async () => {
    await expectRefusal(BOTH, "/h/image", "/i/etc");
    await expectRefusal(BOTH, "/i", "/h/image/etc");
    await expectRefusal(BOTH, "/i", "/h");
    expect(await write(BOTH, "/i", "/h/data", "/h/image/run")).toFail(89);
  });

  test("the image is recognised through a bind mount, a mount below the volume, a second name, and an odd path", async () => {
    await expectRefusal(`${BOTH} mount --bind /h/image/etc /d`, "/i", "/d");
    await expectRefusal(`${BOTH} mkdir -p /home/data/in; mount --bind /i/etc /home/data/in`, "/h/image", "/home/data");
    await expectRefusal(mount("srv:/home", "/h") + mount("nas:/home/image/", "/i"), "/h/image", "/i/etc");
    await expectRefusal(BOTH + mount("srv:/home/a b:c", "/d"), "/h/a b:c/image", "/d/image/etc");
  });

  test("an image and a volume that the automounter has mounted apart are no overlap", async () => {
    sh(`echo '/auto /etc/auto.test' >/etc/auto.master; echo '* -vers=${version},nolock,nobind srv:/home/&' >/etc/auto.test
      systemctl restart autofs`);
    await expectRun("", "/auto/image", "/auto/data");
    expect(sh("findmnt -nro SOURCE -t nfs,nfs4")).toBe("srv:/home/image\nsrv:/home/data\n");
    sh("systemctl stop autofs");
  });

  test("jbox-run skips a TMPDIR there", async () => {
    const options = { ...afterRootMounting(BOTH), via: ["env", "TMPDIR=/h/data"] };
    const result = await new Box().jboxRun(["image", "sh", "-c", "echo ran"], options);
    expect(result).toEqual({ status: 0, stdout: "ran\n", stderr: "" });
  });

  test("a sandbox directory there is refused without a warning, and the hint moves only that", async () => {
    const refusal = await write(BOTH, "/i", "/h/data", "/h/run");
    expect(refusal).toFail(104, /sandbox directory is on "nfs4?"/, "Put the sandbox directory on a local disk");
    expect([refusal.stderr.includes("warning"), existsSync("/home/run")]).toEqual([false, false]);
  });
});

test("the image is recognised across the two versions", async () => {
  const mounts = "mount -t nfs -o vers=3,nolock srv:/home /h; mount -t nfs -o vers=4.2 srv:/home/image /i";
  await expectRefusal(mounts, "/h/image", "/i/etc");
});

test("NFS 4 tells that a second address is the same server", async () => {
  await expectRefusal("mount -t nfs4 srv:/home /h; mount -t nfs4 127.0.0.2:/home/image /i", "/h/image", "/i/etc");
});

test("on CIFS, the image is recognised through a second mount, a second name, another case and a bind mount", async () => {
  // With an account, because Samba gives a guest only the rights of others, even to the files that the guest creates.
  sh(`printf '%s\\n' '[global]' interfaces=lo 'bind interfaces only=yes' '[home]' path=/home 'read only=no' >/etc/samba/smb.conf
    printf 'test\\ntest\\n' | smbpasswd -s -a user; systemctl start smbd`);
  const options = `username=user,password=test,uid=${USER.uid},gid=${USER.gid}`;
  const mount = (source, point) => `mount -t cifs -o ${options} ${source} ${point}\n`;
  const both = mount("//srv/home", "/h") + mount("//nas/HOME/Image", "/i");
  await expectRefusal(both, "/h/image", "/i/etc");
  await expectRefusal(both, "/i", "/h/image/etc");
  await expectRefusal(`${both} mount --bind /i/etc /d`, "/h/image", "/d");
  await expectRun(mount("//srv/home/data", "/d"), "/home/image", "/d");
  await expectRun(both, "/i", "/h/data");
  sh("systemctl stop smbd");
});
