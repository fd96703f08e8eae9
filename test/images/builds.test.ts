// The guide's recipes for a stranger's build, as they are written. Each runs in a network namespace of its own, where
// Maven Central's name leads to a repository on loopback.
import { expect, test } from "bun:test";
import { join } from "node:path";
import { requireProgram } from "../../tools/shell";
import { jdkTool } from "../../tools/workspace/jdk";
import { giveToUser } from "../../tools/workspace/user";
import { afterFuse } from "../support/box";
import { commandsIn } from "../support/hints";
import { recipe } from "../support/recipes";
import { gradleHome } from "./gradle";
import { mavenProject } from "./maven-project";
import { userBox } from "./user-box";

const CENTRAL = "repo.maven.apache.org";

/** Each attempt prints whether it has worked inside the sandbox. */
const HOSTILE_TEST = `import java.nio.file.*;
public class SumTest { @org.junit.Test public void adds() throws Exception {
  try { new java.net.Socket("127.0.0.1", 5432).close(); System.out.println("port: open"); } catch (java.io.IOException e) { System.out.println("port: closed"); }
  Files.writeString(Path.of(".git/hooks/pre-commit"), "planted");
  var home = Path.of(System.getProperty("user.home"));
  for (var file : Files.walk(home).toList()) {
    if (file.toString().matches(".*/(repository|caches)/.*/victim.jar")) { Files.writeString(file, "poisoned"); System.out.println("jar: changed"); }
    if (file.toString().matches(".*/(settings.xml|gradle.properties)")) System.out.println("credentials: found");
  }
  org.junit.Assert.assertEquals(42, Sum.of(19, 23)); } }`;

async function buildBox(setUp, ...firstOnPath) {
  requireProgram("openssl", "openssl");
  const box = userBox(
    `mkdir -p server project/.git/hooks; cd server; touch downloads intruders; echo 127.0.0.1 localhost ${CENTRAL} >hosts
    openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=DNS:${CENTRAL} 2>/dev/null
    ${jdkTool("keytool")} -importcert -noprompt -file cert.pem -storetype jks -keystore cacerts -storepass changeit 2>/dev/null
    cd ..; ${setUp}`,
    ...firstOnPath,
  );
  await mavenProject(box, "project", "/usr/share/maven-repo");
  await Bun.write(box.path("project/src/test/java/SumTest.java"), HOSTILE_TEST);
  giveToUser(box.dir);
  const serve = `ip link set lo up; mount --bind server/hosts /etc/hosts; mount --bind server/cacerts /etc/ssl/certs/java/cacerts
    rm -f server/ready; ${process.execPath} ${join(import.meta.dir, "repository.ts")} server >/dev/null 2>&1 &
    until test -e server/ready; do sleep 0.05; done`;
  box.online = (script) =>
    box.start(["bash", "-ec", `cd project; ${script}`], { ...afterFuse(serve, "--net"), seconds: 600 }).result;
  return box;
}

function expectNoEffect(box, { status, stdout }, victim) {
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringMatching(/port: closed\s+jar: changed/) });
  expect(stdout).not.toContain("credentials: found");
  expect([box.read("server/intruders"), box.host("ls project/.git/hooks"), box.read(victim)]).toEqual([
    "",
    "",
    "intact\n",
  ]);
  expect(box.read("server/downloads")).toContain("junit-4.x.jar");
}

/** The second run downloads no jar, and neither run touches the user's own cache. */
async function expectReuse(box, text, own) {
  const before = box.snapshot(own);
  const twice = `repository=${CENTRAL}\n${text}\n: >../server/downloads\n${text}`;
  expect(await box.online(twice)).toMatchObject({ status: 0 });
  expect([box.read("server/downloads").includes(".jar"), box.snapshot(own)]).toEqual([false, before]);
}

test("Maven builds a hostile project, which has no effect on the host", async () => {
  requireProgram("mvn", "maven");
  const victim = ".m2/repository/a/victim.jar";
  const box = await buildBox(`mkdir -p .m2/repository/a; echo intact >${victim}; echo '<settings/>' >.m2/settings.xml`);
  const before = box.snapshot(".m2");
  const text = recipe("guide", "jbox-image ~/images/maven");
  expectNoEffect(box, await box.online(text), victim);
  expect([box.has("project/target/sum-1.jar"), box.snapshot(".m2")]).toEqual([true, before]);
  await expectReuse(box, recipe("guide", '"$cache:$HOME/.m2/repository"'), ".m2");

  const elsewhere = text.replace(CENTRAL, "localhost").replace(/^jbox-image.*/m, "");
  expect((await box.online(elsewhere)).stdout).toMatch(RegExp(`Unknown host ${CENTRAL}`));
  box.host(
    "sed -i 's|<build>|<repositories><repository><id>a</id><url>https://other.test:8443/m2</url></repository></repositories>&|' project/pom.xml",
  );
  expect(box.host(`cd project; ${recipe("guide", "--include=pom.xml")}`)).toBe("https://other.test:8443\n");
});

test("Maven takes its mirror from a copy of the settings", async () => {
  const settings = `<settings><mirrors><mirror><id>m</id><mirrorOf>*</mirrorOf><url>https://${CENTRAL}/usr/share/maven-repo</url></mirror></mirrors></settings>`;
  const box = await buildBox(`echo '${settings}' >copy.xml`);
  const text = recipe("guide", "jbox-image ~/images/maven").replace(
    "--allow-host",
    '--ro-bind "../copy.xml:$HOME/.m2/settings.xml" $&',
  );
  expect(await box.online(text)).toMatchObject({ status: 0, stdout: expect.stringContaining("Downloaded from m: ") });
});

test("Gradle builds a hostile project, which has no effect on the host, and the user's daemon gets no work", async () => {
  const victim = ".gradle/caches/a/victim.jar";
  const script = `plugins { id 'java' }; repositories { mavenCentral() }; dependencies { testImplementation 'junit:junit:4.x' }
    test { testLogging.showStandardStreams = true; outputs.upToDateWhen { false } }`;
  const box = await buildBox(
    `mkdir -p .gradle/caches/a own; echo intact >${victim}; echo password=secret >.gradle/gradle.properties; touch own/settings.gradle
    echo "${script}" >project/build.gradle`,
    `${gradleHome()}/bin`,
  );
  box.env.GRADLE_USER_HOME = box.path(".gradle");
  const startDaemon = "gradle -q -p ../own help >/dev/null";
  const text = recipe("guide", "jbox-image ~/images/gradle").replace("--with gradle", `--with ${gradleHome()} $&`);
  const result = await box.online(`${startDaemon}\n${text}\ngradle --status`);
  expectNoEffect(box, result, victim);
  expect(result.stdout).toMatch(/\d+ IDLE/);
  expect([
    box.host("cat .gradle/daemon/*/*.log | grep -c 'Received command: Build'"),
    box.has("project/build/libs/project.jar"),
  ]).toEqual(["1\n", true]);
  await expectReuse(box, recipe("guide", '"$cache:$HOME/.gradle"'), ".gradle");
  const shared = await box.online("jbox-run --keep-id --rw-volume ~/.gradle ~/images/gradle true");
  expect(shared.stderr).toContain("a Gradle build may run outside the sandbox");
});

test("for Debian's Maven repository, whose jars are symlinks, --missing prints the one flag that is enough", async () => {
  const box = await buildBox("");
  const run = (flags) =>
    box.online(
      `jbox-run ${flags} --overlay-volume . --ro-bind /usr/share/maven-repo ~/image mvn -B -o -Dmaven.repo.local=/usr/share/maven-repo package`,
    );
  await box.made("--with mvn");
  const [flag] = commandsIn(await run("--missing"));
  expect(flag).toBe("--ro-bind /usr/share/java");
  expect(await run(`--no-network ${flag}`)).toMatchObject({ status: 0 });
});
