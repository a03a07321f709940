/** What the harness asks of a server. Each reads the parts that concern it. */
interface Variant {
  secret: string;
  issuer: string;
  poolSize?: number;
  accessLog?: boolean;
  tokenCache?: boolean;
  zod?: boolean;
  keyObject?: boolean;
  onFastify?: boolean;
  insert?: boolean;
  ruled?: boolean;
  history?: boolean;
}

/** The claims of the harness's tokens. */
export interface Claims {
  sub: string;
  sys_client: number;
}

export const HOST = '127.0.0.1';
export const variant = JSON.parse(process.env.BENCH ?? '{}') as Variant;

// No server outlives the harness. Unlike a signal, an exit lets --cpu-prof write its file.
process.on('disconnect', () => process.exit());

/** Tells the harness where the server listens, and from then on answers its questions about memory and CPU time. */
export function announce(url: string): void {
  process.on('message', ({ collect }: { collect: boolean }) => {
    if (collect) globalThis.gc?.();
    const { user, system } = process.cpuUsage();
    process.send?.({ ...process.memoryUsage(), cpuUs: user + system });
  });
  process.send?.({ url });
}
