// npm run demo: builds everything in a temporary directory and runs examples/Tour.java in the sandbox.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { main, progress, run } from "./shell";
import { makeScratch, removeScratch } from "./workspace/scratch";
import { AS_USER, giveToUser, USER } from "./workspace/user";
import { makeWorkspace } from "./workspace/workspace";

await main("demo", () => {
  const cwd = makeScratch("demo");
  try {
    makeWorkspace(cwd, progress);
    const secret = join(cwd, "secret.txt");
    writeFileSync(secret, "only for the host\n");
    giveToUser(cwd);

    const lines = [
      ["./jbox", "--image-basedir", "./image", "--sandbox-dir", "./run1"],
      ["--ro-volume", "./app:/app", "--rw-volume", "./data:/rw-data"],
      ["--env-var", "GREETING=hi", "java", "-cp", "/app", "Tour", secret],
    ];
    progress(`Running as uid ${USER.uid}`);
    console.log(`\n$ ${lines.map((words) => words.join(" ")).join(" \\\n    ")}`);
    run([...AS_USER, ...lines.flat()], { cwd });
    console.log(`$ cat data/logs/stdout.log\n${readFileSync(join(cwd, "data/logs/stdout.log"), "utf8")}`);

    console.log("On the host afterwards:");
    for (const path of ["data/note.txt", "run1/upper/etc/note.txt", "image/etc/note.txt", "app/note.txt"]) {
      console.log(`  ${path.padEnd(24)}${existsSync(join(cwd, path)) ? "exists" : "does not exist"}`);
    }
  } finally {
    removeScratch(cwd);
  }
});
