import type { Claim } from './claims.js';

const AHEAD_MS = 100;
const MAX_AHEAD = 100;
const CAUTION_MS = 1000;

/** A crash costs an attempt of every job that was taken, so such a job must never be taken and left waiting. */
export const isLastAttempt = ({ retryCount, retryLimit }: Claim): boolean => retryCount >= retryLimit;

/** Says how many jobs to take ahead: as many as would run in a moment, since a fetch costs more than a quick job. */
export class Pace {
  /** By name, how long a job has taken of late. */
  private readonly usualMs = new Map<string, number>();
  private cautiousUntil = 0;

  constructor(private readonly slots: number) {}

  aheadFor(name: string): number {
    const usualMs = this.usualMs.get(name) ?? Infinity;
    if (usualMs > AHEAD_MS || performance.now() < this.cautiousUntil) return 0;
    return Math.min(Math.floor((this.slots * AHEAD_MS) / usualMs), MAX_AHEAD);
  }

  record(claim: Claim, tookMs: number): void {
    if (isLastAttempt(claim)) this.usualMs.delete(claim.name);
    else this.usualMs.set(claim.name, ((this.usualMs.get(claim.name) ?? tookMs) * 3 + tookMs) / 4);
  }

  /** Nothing is taken ahead for a while. */
  slowDown(): void {
    this.cautiousUntil = performance.now() + CAUTION_MS;
  }
}
