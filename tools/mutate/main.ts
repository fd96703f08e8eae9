// npm run mutate: changes the code in a copy of the tree, and fails unless the tests notice. See CONTRIBUTING.md.
import { main, ToolError } from "../shell";
import { IS_ROOT } from "../workspace/user";
import { tryListed } from "./listed";
import { trySample } from "./sample";

await main("mutate", async () => {
  const words = process.argv.slice(2).join(" ");
  const [, size, seed = Date.now() % 1e6] = /^--sample[ =]([1-9]\d*)(?: --seed[ =](\d+))?$/.exec(words) ?? [];
  if (!size && /^--(sample|seed|help)/.test(words))
    throw new ToolError("usage: npm run mutate [-- TEXT | -- --sample COUNT [--seed NUMBER]]");
  if (!IS_ROOT) throw new ToolError("some guards show only to root's tests; run npm run mutate with sudo");
  if (!(await (size ? trySample(Number(size), Number(seed)) : tryListed(words)))) process.exitCode = 1;
});
