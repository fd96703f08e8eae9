// Software that we did not write, on a root that we did not shape.
import { expect, test } from "bun:test";
import { afterMounting, Box, DATA } from "../support/box";
import { freePort, until } from "../support/process";
import { javaClasses } from "../support/shared";
import { debianImage } from "./debian-root";
import { mavenProject } from "./maven-project";

const debianBox = (setUp = "") => new Box(`mkdir data; ${setUp}`, debianImage());

test("javac compiles from a read-only volume into a read-write one, and names resolve", async () => {
  const box = debianBox("mkdir src classes");
  await Bun.write(box.path("src/Probe.java"), Bun.file(`${import.meta.dir}/../support/Probe.java`));
  const before = box.snapshot("image/");
  const compiled = await box.run("javac -d /out /src/Probe.java", "--ro-volume src:/src --rw-volume classes:/out");
  expect(compiled).toMatchObject({ status: 0, stderr: "" });
  expect(box.has("classes/Probe.class")).toBe(true);
  // /var/run is an absolute symlink in this image.
  const ran = await box.run("java -cp /run/app Probe names", "--ro-volume classes:/var/run/app");
  expect(ran).toMatchObject({ status: 0, log: "true\ntrue\n", errorLog: "" });
  expect(box.snapshot("image/")).toBe(before);
});

test("H2 keeps its data in a read-write volume across two runs", async () => {
  const box = debianBox();
  const shell =
    "java -cp /usr/share/java/h2.jar org.h2.tools.Shell -url jdbc:h2:/rw-data/db -user sa -password sa -sql";
  const sql = (statement) => box.run([...shell.split(" "), statement], DATA);
  expect(await sql("create table t(n int); insert into t values (19), (23)")).toMatchObject({
    status: 0,
    errorLog: "",
  });
  expect((await sql("select sum(n) from t")).log).toMatch(/^42$/m);
});

test("Tomcat serves a page through its own start script, and stops cleanly on SIGTERM", async () => {
  const box = debianBox("mkdir site; echo served from the sandbox >site/index.html");
  const port = freePort();
  expect((await box.run(`tomcat10-instance-create -p ${port} -c ${freePort()} /rw-data/base`, DATA)).status).toBe(0);
  box.host(`sed -i 's/<Connector port/<Connector address="127.0.0.1" port/' data/base/conf/server.xml`);

  const flags = `${DATA} --ro-volume site:/rw-data/base/webapps/ROOT --env-var CATALINA_BASE=/rw-data/base`;
  const { child, result } = box.launch("/usr/share/tomcat10/bin/catalina.sh run", flags, { seconds: 300 });
  const response = await until("Tomcat answers", () => fetch(`http://127.0.0.1:${port}/`).catch(() => undefined), 120);
  expect(await response.text()).toBe("served from the sandbox\n");

  child.kill("SIGTERM");
  const { status, log, errorLog } = await result;
  expect(status).toBe(143);
  expect(log + errorLog).toContain("Destroying ProtocolHandler");
  expect(log + errorLog).not.toContain("SEVERE");
});

test("Maven compiles, tests and packs a project, offline from Debian's repository", async () => {
  const box = debianBox();
  await mavenProject(box, "data/project", "image/usr/share/maven-repo");
  const maven = "env -C /rw-data/project mvn --batch-mode --offline -Dmaven.repo.local=/usr/share/maven-repo package";
  const result = await box.run(maven, DATA, { seconds: 300 });
  expect(result).toMatchObject({ status: 0, log: expect.stringContaining("Tests run: 1, Failures: 0, Errors: 0") });
  expect(box.has("data/project/target/sum-1.jar")).toBe(true);
});

test("under script's pseudo-terminal, a JVM has a console", async () => {
  const command = ["script", "-qec", "java -cp /app Probe console", "/dev/null"];
  const result = await debianBox().run(command, `--ro-volume ${javaClasses()}:/app`);
  expect(result).toMatchObject({ status: 0, log: "console: true\r\n" });
});

test("jhsdb reads another JVM through ptrace", async () => {
  // As its parent, which is all that Yama allows.
  const script =
    "java -cp /app Probe serve >/said & until [ -s /said ]; do sleep 0.1; done; exec jhsdb jstack --pid $!";
  const result = await debianBox().sh(script, `--ro-volume ${javaClasses()}:/app`);
  expect(result).toMatchObject({ status: 0, log: expect.stringContaining("Probe.waitForSignals") });
});

test("apt needs APT::Sandbox::User=root", async () => {
  const box = debianBox(
    "mkdir repository; touch repository/Packages; echo 'deb [trusted=yes] copy:/repository ./' >repository/list",
  );
  const update = "apt-get update -o Dir::Etc::SourceList=/repository/list -o Dir::Etc::SourceParts=/none";
  const run = (words) => box.run(words, "--ro-volume repository:/repository", afterMounting("", "--net"));
  expect(await run(update)).toMatchObject({ status: 100, errorLog: expect.stringMatching(/setgroups|seteuid/) });
  expect((await run(`${update} -o APT::Sandbox::User=root`)).status).toBe(0);
});
