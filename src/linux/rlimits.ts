// This process's resource limits. Infinity stands for no limit.
import * as sys from "./calls";
import { SHAPES, Struct } from "./structures";

type Resource = "RLIMIT_CPU" | "RLIMIT_CORE" | "RLIMIT_NPROC" | "RLIMIT_NOFILE";
const RLIM_INFINITY = 2n ** 64n - 1n;

export function ownLimit(resource: Resource): { soft: number; hard: number } {
  const found = new Struct(SHAPES.rlimit);
  sys.prlimit(0, resource, null, found.memory);
  const decode = (value: bigint): number => (value > Number.MAX_SAFE_INTEGER ? Infinity : Number(value));
  return { soft: decode(found.wide("rlim_cur")), hard: decode(found.wide("rlim_max")) };
}

export function setOwnLimit(resource: Resource, soft: number, hard: number): void {
  const encode = (value: number): bigint => (value === Infinity ? RLIM_INFINITY : BigInt(value));
  sys.prlimit(
    0,
    resource,
    new Struct(SHAPES.rlimit).set("rlim_cur", encode(soft)).set("rlim_max", encode(hard)).memory,
    null,
  );
}
