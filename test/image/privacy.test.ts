// jbox-image takes nothing that is private, and changes nothing of the user's.

import { expect, test } from "bun:test";
import { MODULES_NOTE, makerBox, script } from "../support/maker";
import { slow } from "../support/slow";

test.each([
  ["a javac in ~/bin", "touch home/bin/javac"],
  ["the rest of a JDK 8", "mkdir home/{lib,.ssh}; touch home/{bin/javac,bin/java,lib/tools.jar}"],
])("of a JRE in the home directory, beside %s, only the JRE is copied", async (_, setUp) => {
  const box = makerBox(`mkdir -p home/bin; touch home/private; mv jdk home/jre; ${setUp}`);
  box.env.JAVA_HOME = box.path("home/jre");
  expect(await box.make("image")).toMatchObject({ status: 0, stderr: "" });
  expect(box.host("ls -A image/opt/java; find image -name private")).toBe("bin\nlib\n");
  expect((await box.run("java")).status).toBe(0);
});

test.each([
  ["mv jdk .local; ln -s .local jdk", "not Java's alone"],
  ["mkdir jdk/me; ln -s jdk/me home", "not Java's alone"],
  ["mkdir jdk/.ssh", '.ssh" is not part'],
  ["mkdir -p jdk/share/keyrings", 'keyrings" is not part'],
  ["mkdir jdk/lib/python3.11", 'python3.11" is not part'],
  ["mkdir jdk/state", 'state" is not part'],
  ["mkdir jdk/conda-meta", 'conda-meta" is not part'],
  ["mkdir -m 700 jdk/notes", 'notes" is not part'],
])("after %j, the Java is refused as mixed with other files", async (setUp, text) => {
  const box = makerBox(setUp);
  box.env.HOME = box.path("home");
  expect(await box.make("image")).toFail(77, text, "a directory of its own");
  expect(box.has("image")).toBe(false);
});

test.each(["mkdir -m 700 jdk/conf", "cp /bin/true site-tool; ln -s ../../site-tool jdk/bin"])(
  "after %j, the JDK is accepted",
  async (setUp) => {
    const box = makerBox(setUp);
    expect(await box.make("image")).toMatchObject({ status: 0, stderr: "" });
    expect(box.host("ls image/opt/java/{,bin}")).toBe(box.host("ls jdk/{,bin}").replaceAll("jdk", "image/opt/java"));
  },
);

test("what a vendor adds is kept, except hidden files and symlinked directories outside the runtime's own", async () => {
  const box =
    makerBox(`mkdir -p jdk/{languages/js/bin,share/man} home/work; touch jdk/{languages/js/bin/js,.hidden,.configured} home/work/private
    ln -s ../languages/js/bin/js jdk/bin; ln -s ../home/work jdk/work; ln -s ../../home jdk/lib/home`);
  box.env.HOME = box.path("home");
  expect(await box.make("image")).toMatchObject({ status: 0, stderr: "" });
  expect(box.host("cd image/opt/java; find . -name js ! -type d -o -name private -o -name .hidden | sort")).toBe(
    "./bin/js\n./languages/js/bin/js\n",
  );
});

test("a JDK that is private as a whole is accepted, and what was private stays private", async () => {
  const box =
    makerBox(`chmod -R go= jdk; mkdir -p closed/in open; touch closed/in/{a,b} open/{public,group}; chmod 700 closed
    chmod 640 open/group; ln -s ../../closed/in/b jdk/lib/linked; ln -s ../closed/in/a open/link`);
  expect((await box.make("image --with ./open")).status).toBe(0);
  const modes =
    "stat -c '%a %n' opt/java{,/lib/linked}; cd .$OLDPWD; stat -c '%a %n' closed closed/in/a open open/{public,group}";
  expect(box.host(`cd image; ${modes}`).split("\n")).toEqual([
    ...["700 opt/java", "600 opt/java/lib/linked", "700 closed", "600 closed/in/a"],
    ...["755 open", "644 open/public", "600 open/group", ""],
  ]);
});

test(slow("a variable with a JVM's options makes no tool write the user's files"), async () => {
  const names = ["JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "JDK_JAVA_OPTIONS"];
  const box = makerBox(`echo mine | tee {${names}}.{jsa,log}`, "real");
  for (const name of names) box.env[name] = `-XX:SharedArchiveFile=${name}.jsa -Xmx500m -Xlog:gc:file=${name}.log`;
  expect(await box.make("image --modules java.base")).toMatchObject({ status: 0, stderr: MODULES_NOTE });
  expect(box.host("cat *.jsa *.log*")).toBe("mine\n".repeat(6));
  expect((await box.run("java -version")).errorLog).toContain("sharing");
});

test("an option for a JVM's size does reach the tools", async () => {
  const box = makerBox("", "real");
  box.env.JAVA_TOOL_OPTIONS = "-Dx=y -Xmx1k";
  expect(await box.make("image --modules java.base")).toFail(71, "Too small maximum heap");
});

const condaTool = (files) => `mkdir -p env/{bin,conda-meta} home; echo key >home/secret; chmod 600 home/secret
  ${script("env/bin/tool", "#!/bin/sh")}
  echo '${JSON.stringify({ name: "tool", files: ["bin/tool", ...files] }).replace("TOP", () => "'$PWD'")}' >env/conda-meta/tool.json`;

test.each(["../home/secret", "bin/../../home/secret", "TOP/home/secret", "a\nTOP/home/secret", "out/secret"])(
  "a conda record cannot name a file outside its prefix as %j",
  async (file) => {
    const box = makerBox(`${condaTool([file])}; ln -s ../home env/out`);
    const { status, stderr } = await box.make("image --with env/bin/tool");
    expect([status, stderr.includes("is damaged"), box.host("find image -name secret")]).toEqual([
      0,
      /\.\.|\n/.test(file),
      "",
    ]);
  },
);

test.each([
  ["a #! line", 'cp /bin/sh secret; chmod 700 secret; echo "#!$PWD/secret" >tool; chmod +x tool', "./tool", "secret"],
  ["a symlink", "mkdir d; touch secret; chmod 600 secret; ln -s ../secret d", "./d", "secret"],
  ["a conda record", `${condaTool(["token"])}; touch env/token; chmod 600 env/token`, "env/bin/tool", "env/token"],
])("a private file that %s leads to is named in a warning", async (_, setUp, what, path) => {
  const box = makerBox(setUp);
  const { stderr } = await box.make(`image --with ${what}`);
  expect(stderr).toEndWith(`--with does not name:\njbox-image: warning: - "${box.path(path)}"\n`);
  expect(await box.make(`named --with ${what} --with ./${path}`)).toMatchObject({ status: 0, stderr: "" });
});

test("a conda environment in a private directory gets no warning for that", async () => {
  const box = makerBox(`mkdir -m 700 closed; cd closed; ${condaTool(["data"])}; touch env/data`);
  expect(await box.make("image --with closed/env/bin/tool")).toMatchObject({ status: 0, stderr: "" });
});
