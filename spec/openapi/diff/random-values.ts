import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { NAMES, SCALARS, type Dice } from './random-documents.js';

const isClosing = (key: string, value: unknown) => /^(additional|unevaluated)Properties$/.test(key) && value === false;

/** The schema as a client reads it, which skips unknown fields. Conditions stay as they are. */
function opened(schema: any): any {
  if (Array.isArray(schema)) return schema.map(opened);
  if (typeof schema !== 'object' || schema === null) return schema;
  const { oneOf, ...rest } = schema;
  const open = oneOf ? { ...rest, allOf: [...(rest.allOf ?? []), { anyOf: oneOf }] } : rest;
  return Object.fromEntries(
    Object.entries<any>(open).map(([key, value]) => {
      if (key === '$ref') return [key, value.replace('/components/', '/opened/')];
      return [key, isClosing(key, value) || (/^(not|if|contains|enum)$/.test(key) ? value : opened(value))];
    }),
  );
}

/** Makes and judges values for the schemas of one document. Ajv does all the judging. */
export function valuesOf({ components: { schemas } }: any, { pick, chance, some }: Dice) {
  const ajv = new Ajv2020({ strict: false, meta: false, validateSchema: false, code: { optimize: false } });
  formats.default(ajv, ['date']);
  const validators = new Map<unknown, (value: unknown) => unknown>();
  const target = ($ref: string) => schemas[$ref.split('/').at(-1)!];
  const around = { components: { schemas }, opened: { schemas: opened(schemas) } };

  function accepts(schema: unknown, value: unknown) {
    const key = JSON.stringify(schema);
    if (!validators.has(key)) validators.set(key, ajv.compile({ allOf: [schema], ...around }));
    return validators.get(key)!(value) === true;
  }

  function isClosed(schema: unknown) {
    let found = false;
    JSON.stringify(schema, (key, value) => {
      found ||= isClosing(key, value) || (key === '$ref' && isClosed(target(value)));
      return value;
    });
    return found;
  }

  /** A value with declared fields only, which may yet break a rule. It is undefined if it misses its own branch. */
  function attempt(written: any[], hiddenBy: string): unknown {
    const parts = written.filter((schema) => typeof schema === 'object');
    const branches: unknown[] = [];
    for (const { $ref, allOf = [], oneOf, anyOf, ...part } of parts) {
      const chosen = [oneOf, anyOf].flatMap((union) => (union ? [pick(union)] : []));
      const conditional = [part.if && pick([part.then, part.else]), ...Object.values(part.dependentSchemas ?? {})];
      chosen.push(...some(conditional.filter(Boolean)));
      branches.push(...chosen);
      parts.push(...($ref ? [target($ref)] : []), ...allOf, ...chosen);
    }
    const all = (key: string) => parts.flatMap((part) => (part[key] === undefined ? [] : [part[key]]));
    const [type] = [pick(all('type')) ?? pick(['object', 'array', 'any'])].flat();
    let value: any = pick(chance(80) && type === 'string' ? SCALARS.filter((each) => typeof each === type) : SCALARS);
    if (all('enum').length + all('const').length > 0) value = pick([...all('enum').flat(), ...all('const')]);
    else if (type === 'array')
      value = Array.from({ length: pick([0, 1, 1, 2, 3]) }, (_, index) => {
        const items = parts.map((part) => part.prefixItems?.[index] ?? part.items ?? part.unevaluatedItems);
        return attempt([...items, ...some(all('contains'))], hiddenBy) ?? null;
      });
    else if (type === 'object') {
      const restOf = (part: any) => part.additionalProperties ?? part.unevaluatedProperties;
      const isMap = parts.some(
        (part) => typeof restOf(part) === 'object' && !accepts({ items: restOf(part) }, [...SCALARS, [], {}]),
      );
      const declared = all('properties').flatMap(Object.keys);
      const matching = (part: any, name: string) =>
        Object.entries(part.patternProperties ?? {}).flatMap(([pattern, schema]) =>
          name.match(pattern) ? [schema] : [],
        );
      const offered = NAMES.filter((name) => isMap || parts.some((part) => matching(part, name).length > 0));
      const names = new Set([...all('required').flat(), ...some([...declared, ...offered], 60)]);
      value = {};
      for (const name of names) {
        const own = parts.flatMap((part) => [part.properties?.[name] ?? [], matching(part, name)].flat());
        const member = attempt(own.length > 0 ? own : parts.map(restOf), hiddenBy);
        if (member !== undefined && !own.some((schema) => schema[hiddenBy])) value[name] = member;
      }
    }
    return branches.every((branch) => accepts(branch, value)) ? value : undefined;
  }

  return {
    make: (schema: unknown, isClient: boolean, tries: number) =>
      Array.from({ length: tries }, () => attempt([schema], isClient ? 'readOnly' : 'writeOnly')).filter(
        (value) => value !== undefined && accepts(schema, value),
      ),
    takes: (schema: unknown, value: unknown, isClient: boolean) =>
      accepts(schema, value) || (isClient && isClosed(schema) && accepts(opened(schema), value)),
  };
}
