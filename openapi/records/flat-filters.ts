import type { ParameterObject } from 'openapi3-ts/oas31';
import type { RouteDescription } from '../../registry/description/description.js';
import { bare, isScalar, rulesOf, type FieldShape, type Shape } from '../../registry/description/shape.js';
import { SHORTHAND, type JsonSchema } from '../../registry/types/rules.js';
import { OPERATOR_OF } from '../pieces/operations.js';
import type { Components } from './components.js';

function mayHoldComma(shape: Shape): boolean {
  if (shape.kind === 'enum') return shape.values.some((value) => String(value).includes(','));
  return isScalar(shape, 'string', 'url');
}

function parametersOfFilter(filter: FieldShape, row: string, components: Components): ParameterObject[] {
  const operators = bare(filter.shape);
  if (operators.kind !== 'object' || !(SHORTHAND in rulesOf(filter.shape))) return [];
  // orval would make up one name for an unnamed enum here and for the same one in the object.
  const enumName = `Filter_${row}_${filter.property.replace(/[^\w.-]/g, '_')}`;
  const schemaOf = (inner: Shape): JsonSchema =>
    components.schemaOf(
      inner.kind === 'enum' ? { kind: 'refined', name: enumName, inner, rules: {}, nullable: false } : inner,
      'input',
    );
  return operators.fields.map(({ wireName, shape }) => {
    const [name, list] = [`${filter.wireName}[${wireName}]`, bare(shape)];
    if (list.kind !== 'array') return { name, in: 'query', schema: schemaOf(shape), [OPERATOR_OF]: filter.wireName };
    return {
      // Without the brackets, a list of one value would be split at its commas.
      name: mayHoldComma(list.items) ? `${name}[]` : name,
      in: 'query',
      explode: true,
      // An empty list would be sent as no parameter, and so match every row.
      schema: { ...schemaOf(shape), items: schemaOf(list.items), minItems: 1 },
      [OPERATOR_OF]: filter.wireName,
    };
  });
}

/**
 * Each operator of each `@Crud` filter as a parameter of its own, such as `total[gte]`. OpenAPI does not say how a list
 * inside an object is sent, so most generated clients throw on one, and some cannot send an object at all.
 */
export function flatFilters({ crud, bindings }: RouteDescription, components: Components): ParameterObject[] {
  const model = bindings.find((binding) => binding.kind === 'queryModel')?.shape;
  if (!crud || model?.kind !== 'object') return [];
  const taken = new Set(model.fields.map(({ wireName }) => wireName));
  return model.fields
    .flatMap((field) => parametersOfFilter(field, crud.table.shape.name ?? crud.table.name, components))
    .filter(({ name }) => !taken.has(name));
}
