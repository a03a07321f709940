import { breaks, harmless, type Finding } from './finding.js';
import { listOf, objectOf, type Json, type Source } from './source.js';

/** The URL with its defaults, and with each other value of one variable at a time. `{}` stands for any value. */
function addressesOfServer({ url, variables }: Json): string[] {
  const variableOf = (name: string): Json => objectOf(objectOf(variables)[name]);
  const fill = (chosen?: string, value?: unknown): string =>
    String(url)
      .replace(/\{([^}]*)\}/g, (_, name: string) => String(name === chosen ? value : variableOf(name).default))
      .replace(/(?<=.)\/$/, '');
  const others = Object.keys(objectOf(variables)).flatMap((name) =>
    listOf(variableOf(name).enum ?? ['{}']).map((value) => fill(name, value)),
  );
  return [fill(), ...others];
}

/** Where an operation is served, by the first of `owners` that says. */
export function addressesOf(owners: readonly Json[], source: Source): string[] {
  const servers = owners.map((owner) => source.items(owner.servers, 'servers')).find(({ length }) => length > 0);
  return [...new Set(servers?.map(objectOf).flatMap(addressesOfServer))].sort();
}

export function compareAddresses(before: readonly string[], after: readonly string[]): Finding[] {
  // With no `servers`, the address is `/`.
  const [was, is] = [new Set(before), new Set(after)];
  const isUnsaid = (address: string, others: Set<string>): boolean => address === '/' && others.size === 0;
  const isOffered = (address: string): boolean =>
    after.some((other) => {
      const [start = '', end] = other.split('{}');
      return end === undefined
        ? other === address
        : address.startsWith(start) && address.slice(start.length).endsWith(end);
    });
  return [
    ...before
      .filter((each) => !isOffered(each) && !isUnsaid(each, is))
      .map((each) => breaks(`server ${each}: removed`)),
    ...after.filter((each) => !was.has(each) && !isUnsaid(each, was)).map((each) => harmless(`server ${each}: added`)),
  ];
}
