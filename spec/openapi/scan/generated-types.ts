import fc from 'fast-check';

/** A type as source text, with a way to make values that are near it. Only the compiler says which ones fit. */
interface Made {
  text: string;
  sample(): unknown;
  /** For an object: the keys that it is sure to have. */
  keys?: string[];
}

const KEYS = ['a', 'b', 'c', 'd'];
const SCALARS = ['a', 'b', 'c', 'x-a', 'x-1', '', 0, 1, 2.5, true, false, null];
const BRAND = " & { __brand: 'Id' }";

/** Declarations `T0`, `T1`… in `api.ts`, which imports from the other files, and some values for each. */
export function generateTypes(seed: number, count: number) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: count * 1000 });
  let drawn = 0;
  const below = (limit: number) => numbers[drawn++ % numbers.length] % limit;
  const oneOf = <T>(list: readonly T[]): T => list[below(list.length)];
  const some = (list: string[]) => [...new Set([oneOf(list), oneOf(list)])];
  const quoted = (list: string[]) => list.map((key) => `'${key}'`).join(' | ');
  const anyValue = (): unknown =>
    oneOf([
      () => oneOf(SCALARS),
      () => oneOf(SCALARS),
      () => [oneOf(SCALARS)],
      () => ({ [oneOf(KEYS)]: oneOf(SCALARS) }),
    ])();
  const near = (made: Made) => (below(12) === 0 ? anyValue() : made.sample());
  const filled = (keys: string[], value: (key: string) => unknown) =>
    Object.fromEntries(keys.filter(() => below(6) > 0).map((key) => [key, value(key)]));
  const both = (x: Made, y: Made) => () => ({ ...(x.sample() as object), ...(y.sample() as object) });

  let [local, shared, names] = [[] as string[], [] as string[], 0];
  const files = { api: [] as string[], shared: [] as string[], barrel: ["export * as all from './shared.js';"] };
  const name = () => `N${names++}`;
  const mark = (text: string) => local.push(`/** @openapi */ ${text}`);

  const leaf = (): Made =>
    oneOf<() => Made>([
      () => ({ text: 'string', sample: () => oneOf(['a', 'x-a', '']) }),
      () => ({ text: 'number', sample: () => oneOf([0, 1, 2.5]) }),
      () => ({ text: 'boolean', sample: () => below(2) === 0 }),
      () => ((value) => ({ text: JSON.stringify(value), sample: () => value }))(oneOf(SCALARS)),
      () => ((keys) => ({ text: `(${quoted(keys)} | null)`, sample: () => oneOf([...keys, null]) }))(some(KEYS)),
      () => ({
        text: oneOf(['`x-${string}`', '`x-${number}`', "`x-${'a' | 1}`"]),
        sample: () => oneOf(['x-a', 'x-1']),
      }),
    ])();

  const members = (keys: string[], depth: number) => {
    const types = Object.fromEntries(keys.map((key) => [key, any(depth - 1)]));
    const text = keys.map((key) => `${oneOf(['', 'readonly '])}${key}${oneOf(['', '', '?'])}: ${types[key].text}`);
    return { text: `{ ${text.join('; ')} }`, keys, sample: () => filled(keys, (key) => near(types[key])) };
  };

  function object(depth: number): Made {
    if (depth <= 0) return members(some(KEYS), depth);
    const wrapped = (write: (inner: Made) => string) => () => ((x) => ({ ...x, text: write(x) }))(object(depth - 1));
    const halves = (write: (id: string, x: string, y: string) => void) => () => {
      const [id, x, y] = [name(), members(some(['a', 'b']), depth), members(some(['c', 'd']), depth)];
      write(id, x.text, y.text);
      return { text: id, keys: [...x.keys, ...y.keys], sample: both(x, y) };
    };
    const modifier = () => oneOf(['', '?', '-?']);
    return oneOf<() => Made>([
      () => members(some(KEYS), depth),
      wrapped((x) => `${oneOf(['Partial', 'Required', 'Readonly', 'NonNullable', 'Same', 'Loose'])}<${x.text}>`),
      wrapped((x) => `{ [K in keyof ${x.text}]${modifier()}: ${x.text}[K] }`),
      () => {
        const x = object(depth - 1);
        const keys = some(x.keys);
        const others = x.keys.filter((key) => !keys.includes(key));
        const form = oneOf(['Pick', 'Take', 'Omit']);
        return { ...x, keys, text: `${form}<${x.text}, ${quoted(form === 'Omit' ? others : keys) || 'never'}>` };
      },
      () => {
        const [x, value] = [object(depth - 1), any(depth - 1)];
        const keys = oneOf([quoted(x.keys), `keyof ${x.text}`, `Extract<keyof ${x.text}, string>`]);
        const text = oneOf([`Record<${keys}, ${value.text}>`, `{ [P in ${keys}]${modifier()}: ${value.text} }`]);
        return { text, keys: x.keys, sample: () => filled(x.keys, () => near(value)) };
      },
      halves((id, x, y) => mark(`type ${id} = ${x} & ${y};`)),
      halves((id, x, y) => mark(`interface ${id} ${x}\ninterface ${id} ${y}`)),
      halves((id, x, y) =>
        mark(`interface ${id} extends Of${id}.Base ${x}\nnamespace Of${id} { export interface Base ${y} }`),
      ),
      () => {
        const [id, x] = [name(), members(some(KEYS), 0)];
        shared.push(`export interface ${id} ${x.text}`);
        files.barrel.push(`export type { ${id} as Re${id} } from './shared.js';`);
        local.push(`import type { Re${id} as My${id} } from './barrel.js';\ninterface ${id} { decoy: 1 }`);
        return { ...x, text: `Same<${oneOf([`My${id}`, `all.${id}`, `import('./shared.js').${id}`])}>` };
      },
    ])();
  }

  function any(depth: number): Made {
    if (depth <= 0) return leaf();
    const inner = () => any(depth - 1);
    const pair =
      (write: (x: string, y: string) => string, sample: (x: Made, y: Made) => unknown, part = inner) =>
      () => {
        const [x, y] = [part(), part()];
        return { text: write(x.text, y.text), sample: () => sample(x, y) };
      };
    const either = (x: Made, y: Made) => oneOf([x, y]).sample();
    return oneOf<() => Made>([
      leaf,
      () => object(depth),
      () => object(depth),
      pair((x, y) => `(${x} | ${y})`, either),
      pair((x, y) => `(${x} & ${y})`, either, leaf),
      pair(
        (x, y) => `(${x} & ${y})`,
        (x, y) => both(x, y)(),
        () => object(depth - 1),
      ),
      pair((x, y) => `${oneOf(['NonNullable', 'Readonly'])}<${x} | ${y} | null>`, either),
      pair(
        (x, y) => `${oneOf(['Partial', 'Same'])}<${x} | ${y}>`,
        either,
        () => object(depth - 1),
      ),
      pair(
        (x, y) => `${oneOf(['Extract', 'Exclude'])}<${x} | ${y}, ${oneOf([y, leaf().text, members(['a'], 0).text])}>`,
        either,
      ),
      pair(
        (x) => oneOf([`${x}[]`, `ReadonlyArray<${x}>`, `Box<${x}>['a'][]`]),
        (x) => [near(x), near(x)].slice(below(3)),
      ),
      pair(
        (x, y) => oneOf([`[${x}, ${y}]`, `[${x}, ${y}?]`, `[${x}, ...${y}[]]`, `[${x}, ...[${y}]]`]),
        (x, y) => [near(x), near(y), near(y)].slice(0, below(4)),
      ),
      pair(
        (x) => oneOf([`Record<string, ${x}>`, `{ [key: string]: ${x} }`, `Box<${x}>`]),
        (x) => filled(['a', 'b'], () => near(x)),
      ),
      () => ((x) => ({ text: `(keyof ${x.text})`, sample: () => oneOf(KEYS) }))(object(depth - 1)),
      () => {
        const x = object(depth - 1);
        const key = oneOf(x.keys);
        return { text: `Required<${x.text}>['${key}']`, sample: () => x.sample()[key] ?? null };
      },
      () => {
        const [id, x] = [name(), inner()];
        mark(oneOf([`type ${id} = ${x.text}[];`, `interface ${id} extends Array<${x.text}> {}`]));
        return { text: id, sample: () => [near(x)] };
      },
      () => {
        const [id, keys] = [name(), some(KEYS)];
        local.push(`const ${id} = { list: ${JSON.stringify(keys)}, ${keys[0]}: 1 } as const;`);
        const text = oneOf([`(typeof ${id}.list)[number]`, `Exclude<keyof typeof ${id}, 'list'>`]);
        return { text, sample: () => oneOf(KEYS) };
      },
    ])();
  }

  const cases = Array.from({ length: count }, (_, index) => {
    [local, shared] = [[], []];
    const made = any(1 + below(3));
    const isBranded = /^(string|number|boolean|N\d+)$/.test(made.text) && below(2) === 0;
    mark(`type T${index} = ${made.text}${isBranded ? BRAND : ''};`);
    files.api.push(...local);
    files.shared.push(...shared);
    const values = Array.from({ length: 8 }, () => near(made));
    return { name: `T${index}`, source: [...shared, ...local].join('\n'), local: local.join('\n'), values };
  });
  const head = `import type { all } from './barrel.js';
    type Same<T> = { [K in keyof T]: T[K] };
    type Loose<T> = { [K in keyof T]?: T[K] | null };
    type Take<T, K extends keyof T> = { [P in K]: T[P] };
    /** @openapi */ interface Box<T> { a: T }\n`;
  const others = { 'shared.ts': `${files.shared.join('\n')}\nexport {};`, 'barrel.ts': files.barrel.join('\n') };
  return { cases, head, others };
}

/** A value as a type, which unlike an object literal may have more members than are asked for. */
export function typeOfValue(value: unknown, namesLacking: boolean): string {
  if (Array.isArray(value)) return `[${value.map((item) => typeOfValue(item, namesLacking)).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const member = (key: string) =>
    key in value ? `${key}: ${typeOfValue(value[key], namesLacking)};` : namesLacking ? `${key}?: never;` : '';
  return `{ ${KEYS.map(member).join(' ')} }`;
}

/** No JSON value has a brand. */
export const withoutBrands = (source: string) => source.replaceAll(BRAND, '');
