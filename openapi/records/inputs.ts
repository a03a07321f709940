import type { EncodingObject, ParameterObject, RequestBodyObject } from 'openapi3-ts/oas31';
import type {
  BodyBinding,
  QueryModelBinding,
  RouteDescription,
  TextBinding,
} from '../../registry/description/description.js';
import { bare, hasMembers, type Shape } from '../../registry/description/shape.js';
import { FORM_TYPE, MERGE_PATCH_TYPE } from '../../registry/syntax/media-types.js';
import type { JsonSchema } from '../../registry/types/rules.js';
import type { Components } from './components.js';
import { flatFilters } from './flat-filters.js';
import { mergePatchSchema } from './merge-patch.js';

/** Without an example, Swagger UI makes up a value for an object and sends it, even when it is optional. `{}` sends nothing. */
function asDeepObject(parameter: ParameterObject): ParameterObject {
  const example: unknown =
    parameter.example ?? (parameter.required ? undefined : ((parameter.schema as JsonSchema).default ?? {}));
  return { ...parameter, style: 'deepObject', explode: true, example };
}

function parameterOf(
  name: string,
  place: ParameterObject['in'],
  required: boolean,
  written: JsonSchema,
): ParameterObject {
  const { description, deprecated, examples, ...schema } = written as JsonSchema & {
    description?: string;
    deprecated?: boolean;
    examples?: unknown[];
  };
  const parameter: ParameterObject = {
    name,
    in: place,
    description,
    required,
    deprecated,
    ...(place === 'cookie' && schema.type === 'array' && { explode: false }),
    schema,
    example: examples?.[0],
  };
  return place === 'query' && schema.type === 'object' ? asDeepObject(parameter) : parameter;
}

const isObject = (shape: Shape): boolean => hasMembers(shape) || ['union', 'map'].includes(bare(shape).kind);

function textParameter({ name, source, optional, shape }: TextBinding, components: Components): ParameterObject {
  const parameter = parameterOf(name, source, source === 'path' || !optional, components.schemaOf(shape, 'input'));
  return source === 'query' && isObject(shape) ? asDeepObject(parameter) : parameter;
}

function modelParameters({ shape, optional }: QueryModelBinding, components: Components): ParameterObject[] {
  const model = bare(shape);
  const { properties = {}, required = [] } = components.definitionOf(model, 'input') as {
    properties?: Record<string, JsonSchema>;
    required?: string[];
  };
  return Object.entries(properties).map(([name, schema]) => {
    const field = model.kind === 'object' ? model.fields.find(({ wireName }) => wireName === name) : undefined;
    const parameter = parameterOf(name, 'query', !optional && required.includes(name), schema);
    return field && isObject(field.shape) ? asDeepObject(parameter) : parameter;
  });
}

export function parametersOf(route: RouteDescription, components: Components): ParameterObject[] {
  const { bindings, path } = route;
  const inPath = path.parameters.map(({ name }) => {
    const binding = bindings.find(
      (candidate): candidate is TextBinding =>
        candidate.kind === 'text' && candidate.source === 'path' && candidate.name === name,
    );
    return binding ? textParameter(binding, components) : parameterOf(name, 'path', true, { type: 'string' });
  });
  const elsewhere = bindings.flatMap((binding) => {
    if (binding.kind === 'queryModel') return modelParameters(binding, components);
    return binding.kind === 'text' && binding.source !== 'path' ? textParameter(binding, components) : [];
  });
  return [...inPath, ...elsewhere, ...flatFilters(route, components)];
}

export function refusesUnknownQuery({ bindings }: RouteDescription): boolean {
  const binding = bindings.find((each) => each.kind === 'queryModel');
  const model = binding?.validate ? bare(binding.shape) : undefined;
  if (model?.kind === 'standard') return model.input.additionalProperties === false;
  return model?.kind === 'object' && model.unknown === 'reject';
}

/** Left unsaid, the members of an object in a form would be sent as fields of their own. */
function formEncoding(shape: Shape): { encoding: EncodingObject } | undefined {
  const model = bare(shape);
  const nested = model.kind === 'object' ? model.fields.filter((field) => isObject(field.shape)) : [];
  const entries = nested.map(({ wireName }) => [wireName, { style: 'deepObject', explode: true }] as const);
  return entries.length > 0 ? { encoding: Object.fromEntries(entries) } : undefined;
}

export function requestBodyOf({ media, shape, optional }: BodyBinding, components: Components): RequestBodyObject {
  const schema = components.schemaOf(shape, 'input');
  return {
    description: shape.kind === 'refined' && !shape.name ? (shape.rules.description as string | undefined) : undefined,
    required: !optional,
    content: Object.fromEntries(
      media.map(({ mime }) => [
        mime,
        mime === MERGE_PATCH_TYPE && media.length > 1
          ? { schema: mergePatchSchema(shape, components) }
          : { schema, ...(mime === FORM_TYPE && formEncoding(shape)) },
      ]),
    ),
  };
}
