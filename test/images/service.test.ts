// The guide's Tomcat, as it is written, in a network namespace of the test's own.
import { expect, test } from "bun:test";
import { requireProgram } from "../../tools/shell";
import { afterFuse } from "../support/box";
import { recipe } from "../support/recipes";
import { userBox } from "./user-box";

const step = (text) => recipe("guide", text);
const [START, STOP, REPLACE] = ["--retry-connrefused", 'kill "$tomcat"', "if ! jbox-image --check"].map(step);
const CALL_OUT = `<% try { new java.net.Socket("127.0.0.1", 9).close(); out.print("reached"); } catch (Exception e) { out.print("refused"); } %>`;

test("Tomcat runs, stops cleanly, gets a new image once --check fails, and can answer without a network", async () => {
  for (const [program, name] of [
    ["tomcat10-instance-create", "tomcat10-user"],
    ["curl", "curl"],
  ])
    requireProgram(program, name);
  const box = userBox("cp /etc/mime.types types");
  const host = afterFuse(
    `ip link set lo up; mount --bind types /etc/mime.types
    ${process.execPath} -e 'Bun.listen({ hostname: "127.0.0.1", port: 9, socket: { data() {} } })' >/dev/null 2>&1 &`,
    "--net",
  );
  const script = `{ ${step("tomcat-1 --with")} } >/dev/null 2>&1; echo '${CALL_OUT}' >base/webapps/ROOT/out.jsp
    ${START} curl -s localhost:8080/out.jsp
    { ${REPLACE} } >/dev/null; readlink images/tomcat
    echo upgraded >>types
    { ${REPLACE} } >/dev/null; test "$(readlink images/tomcat)" = "$new"; jbox-image --check images/tomcat >/dev/null
    ${STOP} rm -rf images/tomcat-1
    ${START} ${STOP}
    ${step("unixDomainSocketPath")} curl -s --unix-socket base/run/http.sock localhost/out.jsp
    ${STOP}`;
  const { status, stdout, stderr } = await box.start(["bash", "-ec", script], { ...host, seconds: 600 }).result;
  const stopped = "stopped with 143\n";
  expect({ status, stdout, stderr }).toEqual({
    status: 0,
    stdout: `42\nreached\ntomcat-1\n${stopped}42\n${stopped}42\nrefused\n${stopped}`,
    stderr: "",
  });
  expect(box.read("tomcat.log").match(/Destroying ProtocolHandler/g).length).toBeGreaterThan(0);
});
