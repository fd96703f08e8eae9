import { expect } from "bun:test";
import { makerBox } from "../support/maker";

export const SLOW = { seconds: 300 };

/** The user has no variable but PATH and HOME. */
export function userBox(setUp, ...firstOnPath) {
  const box = makerBox(`mkdir data; ${setUp}`);
  box.env = { PATH: [...firstOnPath, box.env.PATH].join(":"), HOME: box.dir };
  box.made = async (words) => {
    const result = await box.make(`image ${words}`, SLOW);
    expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^The image is ready/) });
    expect(result.stderr).not.toMatch(/warning|no package/);
    box.host(`TMPDIR=$PWD; export TMPDIR; ${result.stdout.trim().split("\n").at(-1)}`);
    return result;
  };
  return box;
}
