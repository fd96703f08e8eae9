// Software that we did not write, on a root that we did not shape.
import { expect, test } from "bun:test";
import { Box, DATA } from "../support/box";
import { until } from "../support/process";
import { debianImage } from "./debian-root";

const debianBox = (setUp = "") => new Box(`mkdir data; ${setUp}`, debianImage());

function freePort() {
  const probe = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  probe.stop();
  return probe.port;
}

test("javac compiles from a read-only volume into a read-write one, and names resolve", async () => {
  const box = debianBox("mkdir src classes");
  await Bun.write(box.path("src/Probe.java"), Bun.file(`${import.meta.dir}/../support/Probe.java`));
  const before = box.snapshot("image/");
  const compiled = await box.run("javac -d /out /src/Probe.java", "--ro-volume src:/src --rw-volume classes:/out");
  expect(compiled).toMatchObject({ status: 0, stderr: "" });
  expect(box.has("classes/Probe.class")).toBe(true);
  // /var/run is an absolute link in this image.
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

test("Tomcat serves a page through its own start script, and stops cleanly on TERM", async () => {
  const box = debianBox("mkdir site; echo served from the sandbox >site/index.html");
  const port = freePort();
  expect((await box.run(`tomcat10-instance-create -p ${port} -c ${freePort()} /rw-data/base`, DATA)).status).toBe(0);
  box.host(`sed -i 's/<Connector port/<Connector address="127.0.0.1" port/' data/base/conf/server.xml`);

  const flags = `${DATA} --ro-volume site:/rw-data/base/webapps/ROOT --env-var CATALINA_BASE=/rw-data/base`;
  const { child, result } = box.launch("/usr/share/tomcat10/bin/catalina.sh run", flags);
  const response = await until(() => fetch(`http://127.0.0.1:${port}/`).catch(() => undefined));
  expect(await response.text()).toBe("served from the sandbox\n");

  child.kill("SIGTERM");
  const { status, log, errorLog } = await result;
  expect(status).toBe(143);
  expect(log + errorLog).toContain("Destroying ProtocolHandler");
  expect(log + errorLog).not.toContain("SEVERE");
});
