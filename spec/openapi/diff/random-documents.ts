import fc from 'fast-check';

/** Choices that follow from a seed. */
export function dice(seed: number) {
  const [stream] = fc.sample(fc.noBias(fc.infiniteStream(fc.noBias(fc.nat(9999)))), { seed, numRuns: 1 });
  const roll = (): number => stream.next().value;
  const pick = <T>(items: readonly T[]) => items[roll() % items.length];
  const chance = (percent: number) => roll() % 100 < percent;
  return { pick, chance, some: <T>(items: readonly T[], percent = 50) => items.filter(() => chance(percent)) };
}
export type Dice = ReturnType<typeof dice>;

export const NAMES = ['a', 'b', 'c'];
export const SCALARS = [null, true, false, '', 'a', 'b', 'ab', 'abc', '2020-01-01', -1, 0, 0.5, 1, 2, 3, 4];

/** A document, and the same with a few keys of its objects changed, added or removed. */
export function randomPair({ pick, chance, some }: Dice) {
  const sites: [node: object, make: () => object][] = [];
  let isRecording = true;
  let refs: string[] = [];

  /** Each key is there with its own likelihood, in percent. */
  function node(keys: Record<string, [number, () => unknown]>): any {
    const inReach = refs;
    const make = (key: string) => ((refs = inReach), keys[key][1]());
    const made = Object.fromEntries(
      Object.keys(keys).flatMap((key) => (chance(keys[key][0]) ? [[key, make(key)]] : [])),
    );
    const change = () => {
      const key = pick([
        ...Object.keys(keys),
        ...Object.keys(keys)
          .filter((each) => each in made)
          .flatMap((each) => [each, each]),
      ]);
      return { [key]: key in made && keys[key][0] < 100 && chance(50) ? undefined : make(key) };
    };
    if (isRecording) sites.push([made, change]);
    return made;
  }
  const map = (names: string[], percent: number, make: (name: string) => unknown) =>
    node(Object.fromEntries(names.map((name) => [name, [percent, () => make(name)]])));
  const oneOf = (percent: number, ...values: unknown[]): [number, () => unknown] => [percent, () => pick(values)];

  function schema(depth: number, kind = pick(depth > 0 ? 'ooooaauuusnr' : ('ssnner' as any))): any {
    const inner = () => schema(depth - 1);
    const closing = () => (chance(60) ? false : inner());
    const fields = () => map([...NAMES, 'flagged'], 45, (name) => (name === 'flagged' ? flagged() : inner()));
    const flagged = () =>
      node({ type: oneOf(90, 'string', 'number'), readOnly: oneOf(40, true), writeOnly: oneOf(20, true) });
    const alike = () => (depth > 0 && chance(75) ? schema(depth - 1, kind === 'u' ? 'o' : kind) : schema(0));
    const branches = () => [alike(), alike(), ...(chance(25) ? [alike()] : [])];
    const rare = depth > 0 ? 5 : 0;
    const conditions: Parameters<typeof node>[0] =
      depth > 0
        ? {
            not: [rare, alike],
            if: [rare * 2, alike],
            then: [rare * 3, alike],
            else: [rare, alike],
            allOf: [rare * 2, branches],
          }
        : {};
    if (kind === 'r' && refs.length > 0) return node({ $ref: oneOf(100, ...refs), maxLength: oneOf(10, 1, 2) });
    if (kind === 'e') return node({ enum: [90, () => [7, ...some([...SCALARS, { a: 1 }, [1]], 30)]] });
    if (kind === 'n')
      return node({
        type: oneOf(90, 'number', 'integer', ['integer', 'null']),
        ...Object.fromEntries(['minimum', 'exclusiveMinimum'].map((key) => [key, oneOf(15, 0, 0.5, 1)])),
        ...Object.fromEntries(['maximum', 'exclusiveMaximum'].map((key) => [key, oneOf(15, 1, 2, 3)])),
        multipleOf: oneOf(10, 0.5, 1, 2),
        const: oneOf(10, 1, 2),
      });
    if (kind === 'u')
      return node({
        [pick(['oneOf', 'anyOf'])]: [90, branches],
        ...(chance(30) && { oneOf: [20, branches], anyOf: [20, branches] }),
        unevaluatedProperties: [10, closing],
        ...conditions,
      });
    if (kind === 'a')
      return node({
        type: oneOf(90, 'array'),
        items: [70, inner],
        prefixItems: [20, () => [inner(), ...(chance(50) ? [inner()] : [])]],
        unevaluatedItems: [rare, closing],
        contains: [15, inner],
        minContains: oneOf(10, 0, 1, 2),
        maxContains: oneOf(10, 1, 2),
        minItems: oneOf(15, 0, 1, 2),
        maxItems: oneOf(15, 1, 2),
        uniqueItems: oneOf(15, true, false),
        ...conditions,
      });
    if (kind === 'o')
      return node({
        type: oneOf(85, 'object'),
        properties: [85, fields],
        required: [50, () => some(NAMES, 35)],
        additionalProperties: [25, closing],
        unevaluatedProperties: [rare, closing],
        patternProperties: [rare, () => map(['^a', '[ab]'], 50, inner)],
        propertyNames: [rare, () => node({ pattern: oneOf(80, '[ab]', '^(a|c)$', '^(a|b|c)$') })],
        dependentRequired: [rare, () => map(NAMES, 40, () => [pick(NAMES)])],
        ...(depth > 0 && { dependentSchemas: [rare, () => map(NAMES, 40, alike)] }),
        dependencies: [1, () => ({ a: [pick(NAMES)] })],
        minProperties: oneOf(rare, 1, 2),
        maxProperties: oneOf(rare, 1, 2),
        ...conditions,
      });
    return node({
      type: oneOf(90, 'string', 'string', ['string', 'null'], ['string', 'boolean']),
      minLength: oneOf(15, 0, 1, 2),
      maxLength: oneOf(20, 1, 2),
      pattern: oneOf(15, '^a', '.*', '^(a|b)$', '^(a|ab|b)$', '^(?!(a|b)$)', '^(?!(a|ab|b)$)'),
      format: oneOf(5, 'date'),
      enum: [20, () => ['c', ...some(['a', 'b', 'ab', null])]],
    });
  }

  const value = (rest = {}) => node({ required: oneOf(30, true, false), schema: [100, () => schema(0)], ...rest });
  const parameters = () =>
    some(['query p', 'query q', 'header h'], 40).map((text) =>
      Object.assign(value(), { in: text.split(' ')[0], name: text.split(' ')[1] }),
    );
  const media = () => node({ schema: [95, () => schema(pick([1, 2, 2]))] });
  const content = () =>
    node({ 'application/json': [90, media], 'application/*': [8, media], 'text/plain': [5, media], '*/*': [5, media] });
  const response = () => node({ content: [70, content], headers: [20, () => map(['x', 'y'], 50, () => value())] });
  const operation = (depth: number) =>
    node({
      parameters: [50, parameters],
      'x-unknown-query': oneOf(30, 'reject'),
      security: [20, () => some([{}, { key: [] }, { jwt: [] }, { jwt: ['admin'] }, { key: [], jwt: [] }], 35)],
      requestBody: [70, () => node({ required: oneOf(50, true, false), content: [100, content] })],
      responses: [
        100,
        () =>
          node({
            200: [80, response],
            201: [8, response],
            '2XX': [8, response],
            404: [12, response],
            '4XX': [8, response],
            default: [12, response],
          }),
      ],
      ...(depth > 0 && { callbacks: [30, () => ({ done: { '{$request.query.p}': item(depth - 1) } })] }),
    });
  const item = (depth: number) => node({ post: [95, () => operation(depth)] });

  const schemas = { A: schema(1) };
  refs = ['#/components/schemas/A'];
  Object.assign(schemas, { B: schema(2) });
  refs = [...refs, '#/components/schemas/B'];
  const securitySchemes = {
    key: { type: 'apiKey', in: 'header', name: 'key' },
    jwt: { type: 'http', scheme: 'bearer' },
  };
  const document = {
    openapi: '3.1.0',
    ...(chance(65) ? { paths: { '/a': item(2) } } : { webhooks: { event: item(1) } }),
    components: { schemas, securitySchemes },
  };
  const copy = () => JSON.parse(JSON.stringify(document));
  const before = copy();
  isRecording = false;
  do {
    const [changed, change] = pick(sites);
    Object.assign(changed, change());
  } while (chance(40));
  return chance(50) ? [before, copy()] : [copy(), before];
}
