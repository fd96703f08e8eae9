// Finds the peak of the program's memory as a cgroup would count it: each anonymous or shared page counts once.
// Every sample gives a lower and an upper bound. Only where the difference matters is the slow, exact figure read.
import type { Totals } from "../../channel";
import * as sys from "../../linux/calls";
import { type ProcessUsage, type Resident, readProportionalBytes, readResident } from "./process-usage";

/** A peak that could be higher by no more than this is not worth confirming, unless the limit lies between. */
const TOLERANCE = 1 << 20;

export interface Sample {
  readonly processes: readonly ProcessUsage[];
  /** Of all processes, since the start. */
  readonly pageFaults: number;
}

export class PeakMemory {
  /** The program has certainly used this much. */
  bytes = 0;
  private readonly pageSize = sys.getpagesize();
  private readonly limit: number;
  private confirmed = { bytes: 0, upperBound: 0, pageFaults: 0 };
  private last = { largestBytes: 0, pageFaults: 0 };
  /** The most that one process can have held between two samples, going by the page faults. */
  private burstBound = 0;
  /** The most that the resident size of one process has held besides its anonymous memory. */
  private mappedBytes = 0;

  /** 0 means no limit. */
  constructor(limit: number) {
    this.limit = limit || Infinity;
  }

  /** Says whether the sample needs confirming: at once if the limit may be exceeded, or at leisure for a new peak. */
  add({ processes, pageFaults }: Sample): "urgent" | "useful" | "needless" {
    const largestBytes = largest(processes, ({ resident }) => resident.anonymous);
    const mappedBytes = largest(processes, ({ resident }) => resident.files + resident.shmem);
    this.mappedBytes = Math.max(this.mappedBytes, mappedBytes);
    this.noteFaults(pageFaults);
    this.last = { largestBytes, pageFaults };

    // The processes are not read at one instant, so their sum alone never exceeds the limit.
    const unshared = sum(processes, ({ resident, isFork }) => (isFork ? 0 : resident.anonymous));
    this.bytes = Math.max(this.bytes, largestBytes, Math.min(unshared, this.limit));

    const upperBound = sum(processes, ({ resident }) => ownBytes(resident));
    const growth = Math.max(0, upperBound - this.confirmed.upperBound);
    // A write to a page that a fork has shared takes a new page, and shows only as a page fault.
    const copied = (pageFaults - this.confirmed.pageFaults) * this.pageSize;
    if (Math.min(upperBound, this.confirmed.bytes + growth + copied) > this.limit) return "urgent";
    return upperBound > Math.min(this.bytes + TOLERANCE, this.limit) ? "useful" : "needless";
  }

  /** `distinct` has one process of the sample for each address space. Yields after each slow read. */
  *confirm({ processes, pageFaults }: Sample, distinct: readonly ProcessUsage[]): Generator<void> {
    const shares = new Map<ProcessUsage, number>();
    for (const each of distinct) {
      shares.set(each, readProportionalBytes(each.resident) ?? ownBytes(each.resident));
      yield;
    }
    let proportional = 0;
    let allocated = 0;
    for (const [{ directory, resident, inheritedBytes }, share] of shares) {
      // What a process has given up meanwhile may have been counted for another one too.
      const now = readResident(directory);
      proportional += Math.min(share, ownBytes(now));
      allocated += Math.max(0, Math.min(resident.anonymous, now.anonymous) - inheritedBytes);
      yield;
    }
    // Children that come and go unseen can shrink a process's share, but not what it has allocated itself.
    const bytes = Math.max(proportional, allocated);
    this.confirmed = { bytes, upperBound: sum(processes, ({ resident }) => ownBytes(resident)), pageFaults };
    this.bytes = Math.max(this.bytes, bytes);
  }

  /**
   * Adds a peak that fell between two samples. The kernel records that of the largest process, but with its mapped
   * files. So it counts less the files that were seen, and only as far as page faults can explain it.
   */
  finish({ maxResidentBytes, pageFaults }: Totals): void {
    this.noteFaults(pageFaults);
    this.bytes = Math.max(this.bytes, Math.min(maxResidentBytes - this.mappedBytes, this.burstBound));
    // For a small program that was never sampled, only this upper bound is known.
    this.bytes ||= Math.min(this.burstBound, this.limit);
  }

  private noteFaults(pageFaults: number): void {
    const faulted = (pageFaults - this.last.pageFaults) * this.pageSize;
    this.burstBound = Math.max(this.burstBound, this.last.largestBytes + faulted);
  }
}

function ownBytes({ anonymous, shmem }: Resident): number {
  return anonymous + shmem;
}

function sum(processes: readonly ProcessUsage[], bytesOf: (each: ProcessUsage) => number): number {
  return processes.reduce((total, each) => total + bytesOf(each), 0);
}

function largest(processes: readonly ProcessUsage[], bytesOf: (each: ProcessUsage) => number): number {
  return processes.reduce((most, each) => Math.max(most, bytesOf(each)), 0);
}
