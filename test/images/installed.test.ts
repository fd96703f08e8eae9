// Installed software gives the same results in its image as on the host, at the first attempt.
import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { condaEnvironment } from "../../tools/downloads/conda";
import { requireProgram } from "../../tools/shell";
import { afterMounting, DATA } from "../support/box";
import { freePort, until } from "../support/process";
import { follow, recipe } from "../support/recipes";
import { once } from "../support/shared";
import { mavenProject } from "./maven-project";
import { SLOW, userBox } from "./user-box";

const condaMaven = once("maven", (path) =>
  condaEnvironment(join(path, "env"), "--always-copy", "maven=3.9.16", "openjdk=21.0.10"),
);

test("FastQC gives the host's results, by the guide's two commands", async () => {
  requireProgram("fastqc", "fastqc");
  const box = userBox("mkdir reads outside");
  const base = (n) => "ACGT"[Number(Bun.hash(`${n}`) % 4n)];
  const read = (_, n) =>
    `@r${n}\n${Array.from({ length: 50 }, (_, at) => base(n * 50 + at)).join("")}\n+\n${"I".repeat(50)}\n`;
  for (const place of ["reads", "outside"])
    await Bun.write(box.path(`${place}/a.fastq`), Array.from({ length: 500 }, read).join(""));
  expect(await follow(box, recipe("guide", "--with fastqc"), SLOW).result).toMatchObject({ status: 0 });
  box.host(
    `JAVA_TOOL_OPTIONS=-Duser.home=$PWD fastqc outside/a.fastq 2>&1; for d in reads outside; do (cd $d; jar xf a_fastqc.zip); done`,
  );
  expect(box.read("reads/a_fastqc/fastqc_data.txt")).toContain("Total Sequences\t500\n");
  expect(readdirSync(box.path("reads/a_fastqc/Images")).length).toBeGreaterThan(5);
  // The report itself has the date.
  box.host("diff -r -x fastqc_report.html -x fastqc.fo {reads,outside}/a_fastqc");
});

test("PlantUML gives the host's results, once Graphviz has been added", async () => {
  requireProgram("plantuml", "plantuml");
  const box = userBox(
    "printf '%s\\n' @startuml 'Reader <|-- Filter' 'Filter o-- Buffer' @enduml | tee a.puml >data/a.puml",
  );
  await box.make("alone --with plantuml", SLOW);
  expect((await box.jboxRun("--missing --rw-volume data alone plantuml -tsvg data/a.puml", SLOW)).stderr).toContain(
    "package graphviz",
  );
  await box.made("--with plantuml --with dot");
  expect(await box.run("plantuml -tsvg /rw-data/a.puml", DATA, SLOW)).toMatchObject({ status: 0, errorLog: "" });
  box.host("JAVA_TOOL_OPTIONS=-Duser.home=$PWD plantuml -tsvg a.puml 2>&1");
  const drawing = (path) => box.read(path).replace(/<!--.*?-->/gs, "");
  expect(drawing("a.svg")).toContain("Buffer");
  expect(drawing("data/a.svg")).toBe(drawing("a.svg"));
});

test.each([
  ["Debian", () => []],
  ["conda-forge", () => [`${condaMaven()}/env/bin`]],
])("%s's Maven builds and tests a project", async (_, path) => {
  requireProgram("mvn", "maven");
  const box = userBox("cp -rL /usr/share/maven-repo data/repository 2>/dev/null || :", ...path());
  await mavenProject(box, "data/project", "data/repository");
  box.host("cp -r data/project outside");
  await box.made("--with mvn");
  const maven = (top, project) => `mvn -B -o -Dmaven.repo.local=${top}/repository -f ${project} package`;
  const noNetwork = { ...afterMounting("ip link set lo up", "--net"), ...SLOW };
  const outside = await box.start(
    ["env", "MAVEN_OPTS=-Duser.home=.", ...maven(box.path("data"), "outside").split(" ")],
    noNetwork,
  ).result;
  const inside = await box.run(maven("/rw-data", "/rw-data/project"), DATA, noNetwork);
  for (const [status, log] of [
    [outside.status, outside.stdout],
    [inside.status, inside.log],
  ]) {
    expect({ status, log }).toEqual({
      status: 0,
      log: expect.stringContaining("Tests run: 1, Failures: 0, Errors: 0"),
    });
  }
  box.host("cmp {outside,data/project}/target/classes/Sum.class");
  const versions = (text) => text.match(/Apache Maven [\d.]+|Maven home: .*|Java version: [\d.]+/g);
  expect(versions((await box.run("mvn -v")).log)).toEqual(versions(box.host("mvn -v")));
});

test("Tomcat's catalina.sh compiles and serves a JSP, and startup.sh loses its server", async () => {
  const [box, port, bin] = [userBox(""), freePort(), "/usr/share/tomcat10/bin"];
  box.host(`${requireProgram("tomcat10-instance-create", "tomcat10-user")} -p ${port} -c ${freePort()} data/base; cd data/base
    sed -i 's/<Connector port/<Connector address="127.0.0.1" port/' conf/server.xml; mkdir webapps/ROOT
    echo '<%= 6 * 7 %> <%= application.getServerInfo() %>' >webapps/ROOT/index.jsp; cp -r . ../../outside`);
  await box.made(`--with ${bin}/catalina.sh`);
  const ask = async ({ child, result }) => {
    const response = await until(
      "Tomcat answers",
      () => fetch(`http://127.0.0.1:${port}/`).catch(() => undefined),
      120,
    );
    const page = await response.text();
    child.kill("SIGTERM");
    return [page, (await result).status];
  };
  const outside = await ask(
    box.start(["env", `CATALINA_BASE=${box.path("outside")}`, `${bin}/catalina.sh`, "run"], SLOW),
  );
  expect(outside).toEqual([expect.stringMatching(/^42 Apache Tomcat/), 143]);
  const flags = `${DATA} --env-var CATALINA_BASE=/rw-data/base`;
  expect(await ask(box.launch("catalina.sh run", flags, SLOW))).toEqual(outside);
  expect(await box.run(`${bin}/startup.sh`, flags)).toMatchObject({
    status: 0,
    log: expect.stringContaining("Tomcat started"),
  });
  expect(await fetch(`http://127.0.0.1:${port}/`).catch(() => "gone")).toBe("gone");
});

test("Maven builds the working directory under jbox-run, by the guide's commands, with the host's result", async () => {
  const box = userBox("mkdir .m2; cp -rL /usr/share/maven-repo .m2/repository 2>/dev/null || :");
  await mavenProject(box, "project", ".m2/repository");
  box.host("cp -r project outside");
  const offline = { ...afterMounting("ip link set lo up", "--net"), ...SLOW };
  const build = async (script) => {
    const { status, stdout } = await box.start(["bash", "-ec", script], offline).result;
    expect({ status, stdout }).toEqual({
      status: 0,
      stdout: expect.stringContaining("Tests run: 1, Failures: 0, Errors: 0"),
    });
  };
  await build("cd outside; MAVEN_OPTS=-Duser.home=$HOME mvn -o package");
  await build(`cd project; ${recipe("guide", "~/images/own")}`);
  box.host("cmp {outside,project}/target/classes/Sum.class; cd project; rm -r target");
  // With the repository in the project, the project is the only volume.
  await build(`cd project; mkdir .mvn; mv ../.m2/repository .; echo -Dmaven.repo.local=repository >.mvn/maven.config
    jbox-run --rw-volume . ~/images/own mvn -o package; ls target/sum-1.jar`);
});

test("ditaa, whose command is a symlink to a jar, draws what it draws on the host", async () => {
  const jar = requireProgram("ditaa", "ditaa");
  const box = userBox("printf '%s\\n' +---+ '| a |' +---+ >data/a.txt");
  await box.made("--with ditaa");
  box.host(
    `jbox-run --rw-volume data image ditaa data/a.txt data/a.png; java -Duser.home=. -jar ${jar} data/a.txt a.png; cmp a.png data/a.png`,
  );
  expect(box.read("data/a.png")).toContain("PNG");
});

test("a venv comes with Python's standard library, and pip compiles nothing again", async () => {
  const box = userBox("/usr/bin/python3 -m venv venv");
  await box.made("--with ./venv");
  expect(box.host("jbox-run --sandbox-dir run image $PWD/venv/bin/pip --version")).toBe(
    box.host("venv/bin/pip --version"),
  );
  expect(box.host("find run/upper -name '*.pyc'")).toBe("");
});

test("a BLAS package comes with the library name that the alternatives give it", async () => {
  const box = userBox("echo 'int main() {}' | gcc -o data/uses -xc - -Wl,--no-as-needed -l:libblas.so.3");
  await box.made("--with libopenblas0-pthread");
  expect(await box.jboxRun("--ro-volume data image data/uses")).toEqual({ status: 0, stdout: "", stderr: "" });
});
