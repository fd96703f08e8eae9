// repository.ts DIRECTORY: serves Debian's Maven repository over HTTPS on port 443, and notes each request in DIRECTORY.
// It also listens on port 5432, as a database of the user's would. Run it in a network namespace of its own.
import { appendFileSync, writeFileSync } from "node:fs";

const [directory] = process.argv.slice(2);
const note = (name, line) => appendFileSync(`${directory}/${name}`, `${line}\n`);

Bun.serve({
  hostname: "127.0.0.1",
  port: 443,
  tls: { cert: Bun.file(`${directory}/cert.pem`), key: Bun.file(`${directory}/key.pem`) },
  async fetch({ url }) {
    const path = new URL(url).pathname.replace(/^\/maven2/, "/usr/share/maven-repo");
    const file = Bun.file(path.replace(/\.sha1$/, ""));
    if (!(await file.exists())) return new Response("", { status: 404 });
    note("downloads", path);
    return new Response(path.endsWith(".sha1") ? Bun.SHA1.hash(await file.bytes(), "hex") : await file.bytes());
  },
});
Bun.listen({ hostname: "127.0.0.1", port: 5432, socket: { open: () => note("intruders", "connected"), data() {} } });
writeFileSync(`${directory}/ready`, "");
