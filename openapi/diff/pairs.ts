import type { Finding } from './finding.js';
import type { Source } from './source.js';

const MAX_PAIRS = 500_000;

/** An old and a new schema or form, compared at their own level. A step is what leads from here in a field path. */
export class Pair {
  private readonly findings: [step: string, finding: Finding][] = [];
  private readonly children: [step: string, pair: Pair][] = [];
  private readonly parents: Pair[] = [];
  private readonly watchers: (() => void)[] = [];
  /** Whether there is a finding, and a breaking one, here or anywhere below. */
  private readonly state = { differs: false, breaks: false };

  constructor(private readonly pending: (() => void)[]) {}

  /** `origin` identifies the part of the documents that changed. */
  report(step: string, findings: readonly Finding[], origin: string): void {
    for (const each of findings) {
      this.findings.push([step, { ...each, cause: `${origin} ${each.message}` }]);
      this.mark('differs');
      if (each.breaking) this.mark('breaks');
    }
  }

  link(step: string, child: Pair): void {
    this.children.push([step, child]);
    child.parents.push(this);
    if (child.state.differs) this.mark('differs');
    if (child.state.breaks) this.mark('breaks');
  }

  /** For a comparison whose verdict is wanted, and not its findings. */
  ifBreaking(act: () => void): void {
    (this.state.breaks ? this.pending : this.watchers).push(act);
  }

  /** All findings from here on. A change that several paths lead to is named by the shortest. */
  describe(subject: string): Finding[] {
    const findings = new Map<string, Finding>();
    const paths = new Map<Pair, string>([[this, '']]);
    for (const [pair, path] of paths) {
      for (const [step, each] of pair.findings) {
        const field = (path + step).replace(/^\./, '');
        const message = `${subject}${field && `, field ${field}`}: ${each.message}`;
        if (!findings.get(message)?.breaking) findings.set(message, { ...each, message });
      }
      for (const [step, child] of pair.children)
        if (child.state.differs && !paths.has(child)) paths.set(child, path + step);
    }
    return [...findings.values()];
  }

  private mark(flag: keyof Pair['state']): void {
    const reached = new Set<Pair>([this]);
    for (const each of reached) {
      if (each.state[flag]) continue;
      each.state[flag] = true;
      if (flag === 'breaks') for (const watcher of each.watchers) this.pending.push(watcher);
      for (const parent of each.parents) reached.add(parent);
    }
  }
}

/** Fills each pair once, however many fields and operations lead to it, and without recursion. */
export class Pairs {
  private readonly known = new Map<string, Pair>();
  private readonly pending: (() => void)[] = [];

  constructor(private readonly source: Source) {}

  of(key: string, fill: (pair: Pair) => void): Pair {
    const known = this.known.get(key);
    if (known) return known;
    if (this.known.size >= MAX_PAIRS) this.source.refuse(`needs over ${MAX_PAIRS} comparisons of schemas`);
    const pair = new Pair(this.pending);
    this.known.set(key, pair);
    this.pending.push(() => fill(pair));
    return pair;
  }

  settle(): void {
    while (this.pending.length > 0) this.pending.pop()?.();
  }
}
