/** Writes a project with one class and one test, for the plugins that Debian's repository has. */
export async function mavenProject(box, directory, repository) {
  box.host(`mkdir -p ${directory}/src/{main,test}/java`);
  const version = (path) => box.host(`ls ${repository}/${path} | grep -m1 '^[0-9].*[0-9]$'`).trim();
  const plugin = (name) =>
    `<plugin><artifactId>maven-${name}-plugin</artifactId>
    <version>${version(`org/apache/maven/plugins/maven-${name}-plugin`)}</version></plugin>`;
  const files = {
    "pom.xml": `<project><modelVersion>4.0.0</modelVersion>
      <groupId>test</groupId><artifactId>sum</artifactId><version>1</version>
      <properties><maven.compiler.source>17</maven.compiler.source><maven.compiler.target>17</maven.compiler.target></properties>
      <dependencies><dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.x</version></dependency></dependencies>
      <build><plugins>${["resources", "compiler", "surefire", "jar"].map(plugin).join("")}</plugins></build></project>`,
    "src/main/java/Sum.java": "public class Sum { static int of(int a, int b) { return a + b; } }",
    "src/test/java/SumTest.java":
      "public class SumTest { @org.junit.Test public void adds() { org.junit.Assert.assertEquals(42, Sum.of(19, 23)); } }",
  };
  for (const [name, text] of Object.entries(files)) await Bun.write(box.path(`${directory}/${name}`), text);
}
