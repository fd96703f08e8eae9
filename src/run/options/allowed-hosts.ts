// Reads the values of --allow-host, and gives each host its place in the sandbox's own network.

import { type Bytes, quote, shellWord, toPaste } from "../../bytes";
import { Failure } from "../../failure";
import { CONSTANTS } from "../../linux/constants";
import { lookUpHost } from "../../linux/ffi";
import { IPV4_LOOPBACK, IPV6_LOOPBACK, ipOf } from "../../linux/tcp";
import type { Listener } from "../../setup";

export interface AllowedHost {
  /** For the host's resolver. An IPv6 address has no brackets. */
  readonly name: Bytes;
  readonly port: number;
  /** Where the program connects to. */
  readonly listeners: readonly Listener[];
}

/** Init sends each listener before the launcher reads any, so all have to fit into one socket's queue. */
const MAX_HOSTS = 100;
const DEFAULT_PORT = "443";
const FORM = /^(?:\[([^\]]*)\]|([^:]*))(?::([^:]*))?$/;
/** A last label of digits would be read as a part of an IPv4 address. */
const HOST_NAME = /^(?=.{1,254}$)([\w-]{1,63}\.)*(?!(\d+|0x[\da-f]*)\.?$)[\w-]{1,63}\.?$/;
const IPV4 = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/;

export function parseAllowedHosts(values: readonly Bytes[]): { hosts: AllowedHost[]; hostEntries: Bytes[] } {
  if (values.length === 0) return { hosts: [], hostEntries: [] };
  const parsed = [
    ...new Map(values.map(parseValue).map((each) => [`${each.ip ?? each.name} ${each.port}`, each])).values(),
  ];
  if (parsed.length > MAX_HOSTS) {
    const message = `--allow-host names ${parsed.length} hosts and ports, but the limit is ${MAX_HOSTS}`;
    throw new Failure("flagValue", message, "Allow a proxy or a mirror that serves several of them.");
  }
  const ownIps = assignIps(parsed);
  const hosts = parsed.map(({ name, port, ip = ownIps.get(name) }, index): AllowedHost => {
    const listener = (at: Bytes, isOptional = false): Listener => ({
      handle: `listener ${index} ${at.length}`,
      ip: at,
      port,
      isOptional,
    });
    if (ip !== undefined) return { name, port, listeners: [listener(ip)] };
    // An address that is allowed by itself stands for that very address of the host. A kernel may lack IPv6.
    const free = [IPV4_LOOPBACK, IPV6_LOOPBACK].filter(
      (each) => !parsed.some((other) => other.ip === each && other.port === port),
    );
    return { name, port, listeners: free.map((each) => listener(each, each === IPV6_LOOPBACK)) };
  });
  return { hosts, hostEntries: Array.from(ownIps, ([name, ip]) => `${Buffer.from(ip, "latin1").join(".")}\t${name}`) };
}

interface Value {
  readonly name: Bytes;
  readonly port: number;
  /** Present if the name is an IP address. */
  readonly ip: Bytes | undefined;
}

/** Each name but localhost gets an address of 198.18.0.0/24. That range is reserved for benchmarks, so no server has one. */
function assignIps(values: readonly Value[]): Map<Bytes, Bytes> {
  const ips = new Map<Bytes, Bytes>();
  const all = Array.from({ length: 2 * MAX_HOSTS }, (_, index) => String.fromCharCode(198, 18, 0, index + 1));
  const free = all.filter((each) => !values.some(({ ip }) => ip === each));
  for (const { name, ip } of values) {
    if (ip === undefined && name !== "localhost" && !ips.has(name)) ips.set(name, free[ips.size] ?? "");
  }
  return ips;
}

function parseValue(value: Bytes): Value {
  const refuse = (fault: string, hint: Bytes): Failure =>
    new Failure("flagValue", `--allow-host ${quote(withoutPassword(value))} ${fault}`, hint);
  if (value.includes("://")) throw refuse("is a URL", hintForUrl(value));
  if (value.includes("*") || value.startsWith("."))
    throw refuse("is a wildcard", "Give --allow-host once for each host.");
  const [, bracketed, plain, port = DEFAULT_PORT] = FORM.exec(value.toLowerCase()) ?? [];
  const name = bracketed ?? plain ?? "";
  const ip = bracketed !== undefined || IPV4.test(name) ? parseIp(name) : undefined;
  const isWellFormed = bracketed === undefined ? ip !== undefined || HOST_NAME.test(name) : ip?.length === 16;
  if (!isWellFormed) {
    const hint =
      "Write one host name, IPv4 address or IPv6 address in brackets, as in db.example.org:5432 or [2001:db8::1].";
    throw refuse("is not a host with an optional port", hint);
  }
  if (!/^\d{1,5}$/.test(port) || Number(port) < 1 || Number(port) > 65535)
    throw refuse("has a bad port", "Write a number from 1 to 65535.");
  if (ip !== undefined && !isUnicast(ip))
    throw refuse("is not the address of one host", "Give the host's name, or its usual address.");
  return { name, port: Number(port), ip };
}

function parseIp(text: Bytes): Bytes | undefined {
  const found = /^[\da-f:.]+$/.test(text) ? lookUpHost(text, 0, CONSTANTS.AI_NUMERICHOST) : "";
  return typeof found === "string" ? undefined : found.map(ipOf)[0];
}

/** Not "any", multicast or broadcast. For IPv6, also neither link-local nor an IPv4 address in disguise. */
function isUnicast(ip: Bytes): boolean {
  const hex = Buffer.from(ip, "latin1").toString("hex");
  return !(ip.length === 4 ? /^(00|[ef])/ : /^(0{32}|0{20}ffff|ff|fe[89ab])/).test(hex);
}

function withoutPassword(url: Bytes): Bytes {
  return url.replace(/[^/]*@/, "");
}

function hintForUrl(url: Bytes): Bytes {
  const [, scheme, host, port] = /(\w+):\/\/([\w.-]+|\[[\da-f:]+\])(:\d+)?/i.exec(withoutPassword(url)) ?? [];
  if (!host || !(port || scheme === "http" || scheme === "https"))
    return "Give only the host and the port, as in db.example.org:5432.";
  const value = host + (port ?? (scheme === "http" ? ":80" : ""));
  return `Give only the host and the port:${toPaste(`--allow-host ${shellWord(value)}`)}`;
}
