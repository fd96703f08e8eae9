// "Ready" means that the image runs: the trial, and the hosts and Javas that are laid out in other ways.

import { expect, test } from "bun:test";
import { copyFileSync, readdirSync } from "node:fs";
import { defaultDirectory } from "../../src/image/inspect/loader";
import { inspectExecutable } from "../../src/linux/executable";
import { afterMounting, refusing } from "../support/box";
import { copyOfJdk, MODULES_NOTE, makerBox, withLibrary } from "../support/maker";
import { testWith } from "../support/needs";
import { freePort, until } from "../support/process";
import { javaClasses } from "../support/shared";
import { slow } from "../support/slow";
import { injecting } from "../support/strace";

const gccTest = testWith("gcc");
const LOADER = inspectExecutable("/bin/true").interpreter;

test("a Java that fails in the sandbox gives its reason, and leaves neither an image nor a sandbox", async () => {
  const box = makerBox("cp /bin/ls jdk/bin/java; mkdir tmp");
  box.env.TMPDIR = box.path("tmp");
  expect(await box.make("a/image")).toFail(78, "ends with status 2", "invalid");
  expect(box.host("ls . tmp")).toBe(".:\njdk\ntmp\n\ntmp:\n");
});

gccTest("a named program that would not find a library in the sandbox is refused", async () => {
  // On the host, this program finds its library only from the working directory.
  const box = makerBox(
    `${withLibrary("answer", "tool", "")}; echo 'int answer(); int main() { return answer(); }' | gcc -o tool -xc - -xnone lib/libanswer.so`,
  );
  expect(await box.make("image --with ./tool")).toFail(78, "in a sandbox", "lib/libanswer.so");
  expect(box.has("image")).toBe(false);
});

test("where the host allows no sandbox, the image is made and is called untried", async () => {
  const box = makerBox();
  // The reason has to be the host's, and not that of the first place.
  box.env.TMPDIR = "/proc";
  const { status, stdout, stderr } = await box.make("image", refusing({ call: "unshare", errno: "EPERM" }));
  expect(status).toBe(0);
  expect(stdout).toStartWith("The image is made but untried");
  expect(stderr).toMatch(/^jbox-image: warning: .*untried: cannot create the namespaces.*\n$/);
  expect((await box.run("java")).status).toBe(0);
});

test("a TMPDIR that cannot hold a sandbox does not leave the image untried", async () => {
  expect((await makerBox().make("image", { via: ["env", "TMPDIR=/proc"] })).stdout).toStartWith("The image is ready");
});

const MULTI_CALL = `#include <string.h>\n#include <unistd.h>
int main(int count, char **words) { char exe[4096] = ""; readlink("/proc/self/exe", exe, 4095);
  return strcmp(strrchr(exe, 47) + 1, strrchr(words[0], 47) ? strrchr(words[0], 47) + 1 : words[0]) ? 9 : 42; }`;

testWith("gcc", "strace").each([
  ["has", [], "3\n"],
  ["lacks", injecting("linkat:error=EPERM").via, "1\n"],
])("where the file system %s hard links, Ubuntu's coreutils find their own names", async (_, via, links) => {
  const box = makerBox(`mkdir -p local/lib/coreutils; echo '${MULTI_CALL}' | gcc -o local/lib/coreutils/nl -xc -
    for name in fmt yes; do ln local/lib/coreutils/{nl,$name}; done; mkdir bin; for f in /usr/bin/*; do ln -s ../local/bin/\${f##*/} bin; done
    for name in nl fmt yes; do ln -sf ../local/lib/coreutils/$name bin; done; mkdir local/bin`);
  const host = afterMounting(
    "mount --rbind /usr/bin local/bin; mount --rbind local /usr/local; mount --bind bin /usr/bin",
  );
  expect((await box.make("image", { via: [...host.via, ...via] })).status).toBe(0);
  expect((await box.sh("for name in nl fmt yes; do $name; echo $?; done")).log).toBe("42\n42\n42\n");
  expect(box.host("stat -Lc %h image/usr/bin/nl")).toBe(links);
});

gccTest("a Java with an absolute RPATH into its own directory runs", async () => {
  const box = makerBox(`${withLibrary("answer", "jdk/bin/java", "-Wl,-rpath,$PWD/jdk/lib")}; mv lib/* jdk/lib`);
  expect((await box.make("image")).status).toBe(0);
  expect((await box.run("java")).status).toBe(42);
});

gccTest("a Java with a loader and a C library of its own gets the libraries that this loader finds", async () => {
  // A copy of the host's loader is made to search another directory by default, as EESSI's and Nix's do.
  const box = makerBox(`${withLibrary("answer", "jdk/bin/java", "-Wl,-I/mnt/ld-linux.so")}; mkdir store
    cp ${defaultDirectory()}/{libc.so.6,librt.so.1} lib; cp -L ${LOADER} store/ld-linux.so`);
  const loader = Buffer.from(await Bun.file(box.path("store/ld-linux.so")).bytes()).toString("latin1");
  const [searched] = /(?<=\0)\/lib[\w/-]*\/(?=\0\/usr\/lib)/.exec(loader);
  const own = "/mnt/".padEnd(searched.length - 1, "l");
  const changed = loader
    .replaceAll(`\0${searched}\0`, `\0${own}/\0`)
    .replaceAll("/etc/ld.so.cache", "/mnt/ld.so.cache");
  await Bun.write(box.path("store/ld-linux.so"), Buffer.from(changed, "latin1"));
  box.host(`mv lib store/${own.slice(5)}`);
  expect(await box.make("image", afterMounting("mount --bind store /mnt"))).toMatchObject({ status: 0, stderr: "" });
  expect((await box.run("java")).status).toBe(42);
  expect(readdirSync(box.path(`image${own}`)).sort()).toEqual(["libanswer.so", "libc.so.6", "librt.so.1"]);
});

testWith("/etc/fonts/fonts.conf", "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")(
  "a host with glibc in /lib and the rest in /usr/lib keeps libstdc++ and the fonts",
  async () => {
    const directory = defaultDirectory().replace(/^\/usr/, "");
    const box =
      makerBox(`cp /bin/true jdk/lib/libfontmanager.so; mkdir -p root/{usr,etc,proc,sys,dev,tmp,old,.${directory}}
      cp /usr${directory}/libc.so.6 root${directory}; cp --parents ${LOADER} root; ln -s usr/bin root/bin`);
    const top = box.dir.split("/").slice(0, -1).join("/");
    const host = afterMounting(`mount --bind root root; mkdir -p root${top}; mount --rbind ${top} root${top}
      for d in usr etc proc sys dev; do mount --rbind /$d root/$d; done; pivot_root root root/old; cd $PWD`);
    expect(await box.make("image", host)).toMatchObject({ status: 0, stderr: "" });
    box.host(
      `cd image/usr; cat .${directory}/{libstdc++.so.6,libfontconfig.so.1} share/fonts/DejaVuSans.ttf >/dev/null`,
    );
  },
);

test("each file that java.security includes is where the image's Java will look", async () => {
  const box =
    makerBox(`mkdir -p etc/redhat/{true,false} jdk/conf/security; ln -s $PWD/etc/java.security jdk/conf/security
    printf 'include %s\\r\\n' 'redhat/\${fips}/a' '\${java.home}/conf/own' absent >etc/java.security; echo "#include $PWD/unused" >>etc/java.security
    echo "include=$PWD/policy" | tee etc/redhat/{true,false}/a; echo "include $PWD/etc/java.security" >policy; touch unused jdk/conf/own`);
  expect(await box.make("image")).toMatchObject({ status: 0, stderr: "" });
  box.host("cd image; cat opt/java/conf/security/redhat/{true,false}/a .$OLDPWD/policy; test ! -e .$OLDPWD/unused");
});

const PROVIDER_LIST = "java -XshowSettings:security:providers -version";

testWith("certutil")(
  slow("an NSS provider in FIPS mode is copied, and one whose database is private fails until that is named"),
  async () => {
    const box =
      makerBox(`${copyOfJdk()}; mkdir db; certutil -N -d sql:db --empty-password; modutil -dbdir sql:db -fips true -force
    printf '%s\\n' name=FIPS nssLibraryDirectory=${defaultDirectory()} "nssSecmodDirectory = sql:$PWD/db" nssModule=fips nssDbMode=readOnly >fips.cfg
    sed -i "s|=SunPKCS11$|=SunPKCS11 $PWD/fips.cfg|" jdk/conf/security/java.security`);
    const refusal = await box.make("image");
    expect(refusal).toFail(78, /SunPKCS11-FIPS|NSS/, "--with PATH");
    expect((await box.make("other --with ./db")).status).toBe(0);
    box.host("chmod 644 db/*");
    expect(await box.make("image --modules java.base")).toMatchObject({ status: 0, stderr: MODULES_NOTE });
    expect((await box.run(PROVIDER_LIST)).errorLog).toContain("Provider name: SunPKCS11-FIPS");
  },
);

testWith("openssl")(
  slow("with --modules, the site's edits hold, and TLS connects to a server that wants ECDHE"),
  async () => {
    const box =
      makerBox(`${copyOfJdk()}; echo site.mark=1 | tee -a jdk/conf/{net.properties,security/java.security}; mkdir app
    openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test 2>/dev/null
    jdk/bin/keytool -importcert -noprompt -file cert -keystore app/trust -storepass secret 2>/dev/null`);
    expect(await box.make("image --modules java.base,java.sql")).toMatchObject({ status: 0, stderr: MODULES_NOTE });
    box.host("diff -r jdk/conf image/opt/java/conf");
    copyFileSync(`${javaClasses()}/Probe.class`, box.path("app/Probe.class"));
    const port = freePort();
    const server = `openssl s_server -quiet -www -tls1_2 -cipher ECDHE-RSA-AES128-GCM-SHA256 -key key -cert cert -accept 127.0.0.1:${port}`;
    box.start(server.split(" "));
    await until("the server listens", () => box.host(`(: </dev/tcp/127.0.0.1/${port}) 2>/dev/null && echo yes || :`));
    const trust = "-Djavax.net.ssl.trustStore=/app/trust -Djavax.net.ssl.trustStorePassword=secret";
    const result = await box.run(`java ${trust} -Dport=${port} -cp /app Probe tls`, "--ro-volume app:/app");
    expect(result).toMatchObject({ status: 0, log: "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256\n" });
  },
);

testWith("certutil")("a provider that Java would silently skip fails the trial", async () => {
  // This path leads to the library only from the runtime's place on the host.
  const box = makerBox(`${copyOfJdk()}; ln -s ${defaultDirectory()} nss
    printf '%s\\n' name=Own 'library = \${java.home}/../nss/libsoftokn3.so' handleStartupErrors=ignoreAll slot=1 \\
      "nssArgs = \\"configdir='' flags=readOnly,noCertDB,noModDB,forceOpen\\"" >own.cfg
    sed -i "s|=SunPKCS11$|=SunPKCS11 $PWD/own.cfg|" jdk/conf/security/java.security`);
  expect(await box.make("image")).toFail(78, 'cannot load the security provider "SunPKCS11-Own"');
});

test("a trial run that lacks descriptors gives that cause, and does not blame the host's policy", async () => {
  const { stdout, stderr } = await makerBox().make(
    "image",
    refusing({ call: "prctl", argument: 0, equals: 36, errno: "EMFILE" }),
  );
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^The image is made but untried/),
    expect.stringMatching(/could not start.*EMFILE/),
  ]);
});
