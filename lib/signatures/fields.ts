import type { AppDescription } from '../../registry/description/description.js';
import { shapesOfRoute } from '../../registry/description/route-shapes.js';
import { isNullable, shapesIn, type FieldShape, type Shape } from '../../registry/description/shape.js';
import { ownRecord, type FieldRecord } from '../../registry/records/records.js';
import { lineage, type Class } from '../../registry/types/class.js';
import { checkMember } from './check-member.js';
import type { Finding, Reading } from './finding.js';
import { corbelDecorators } from './source/decorators.js';
import { membersNamed } from './source/sources.js';

/** A field as an app uses it. */
export interface UsedField {
  readonly model: Class;
  readonly field: FieldShape;
  readonly isInput: boolean;
  readonly isColumn: boolean;
  readonly isKey: boolean;
}

/** A union's tag is left out, since the union decides what it holds. */
function propertiesIn(roots: readonly Shape[]): Map<Class, Set<string>> {
  const used = new Map<Class, Set<string>>();
  for (const shape of shapesIn(roots)) {
    if (shape.kind !== 'object' || !shape.model) continue;
    const own = shape.fields.filter(({ tag }) => !tag).map(({ property }) => property);
    used.set(shape.model, new Set([...(used.get(shape.model) ?? []), ...own]));
  }
  return used;
}

/** Each as its class declares it, not as an update or a generic instance changes it. */
export function usedFields(app: AppDescription): UsedField[] {
  const inputs = [
    ...app.routes.flatMap(({ bindings }) =>
      bindings.flatMap((one) => ('shape' in one && one.validate ? one.shape : [])),
    ),
    ...app.jobs.flatMap(({ input }) => input ?? []),
    ...(app.context ? [app.context] : []),
  ];
  const others = [...app.routes.flatMap(shapesOfRoute), ...app.tables.map(({ shape }) => shape), ...app.schemas];
  const read = propertiesIn(inputs);
  return [...propertiesIn([...inputs, ...others])].flatMap(([model, properties]) => {
    const table = app.tables.find(({ row }) => row === model);
    return (app.modelOf(model)?.fields ?? [])
      .filter(({ property }) => properties.has(property))
      .map((field) => ({
        model,
        field,
        isInput: !field.readOnly && (read.get(model)?.has(field.property) ?? false),
        isColumn: table !== undefined,
        isKey: table?.key.some((column) => column.field.property === field.property) ?? false,
      }));
  });
}

const recordIn = (owner: Class, property: string): FieldRecord['declared'] =>
  ownRecord(owner)?.fields.get(property)?.declared;

export function checkField({ model, field, isInput, isColumn, isKey }: UsedField, reading: Reading): Finding[] {
  const { property, shape, options, optional, fallback } = field;
  const classes = lineage(model);
  const depth = classes.findLastIndex((owner) => recordIn(owner, property));
  const owner = classes[depth];
  const source = owner && !ownRecord(owner)?.standardColumns ? reading.sources.classOf(owner) : undefined;
  // An heir may restate the property's type without a decorator.
  const isRestated = classes.slice(depth + 1).some((heir) => membersNamed(reading.sources.classOf(heir), property)[0]);
  const [node] = membersNamed(source, property);
  if (!owner || !source || isRestated || options.auto) return [];
  if (node?.type !== 'ClassProperty' && (node?.type !== 'ClassMethod' || node.kind !== 'get')) return [];
  const [decorator] = corbelDecorators(node, /^Field$/, source.file, reading.names);
  if (!decorator) return [];

  const record = recordIn(owner, property);
  const inherited = classes.slice(0, depth).flatMap((parent) => recordIn(parent, property) ?? []);
  // These are absent from some objects of the class, such as one not yet stored, so `?` is right though they are required.
  const isSometimesAbsent =
    isKey || field.hidden || field.readOnly || field.write !== undefined || (isColumn && isNullable(shape));
  const finding = checkMember(
    {
      where: `${owner.name}.${property}`,
      file: source.file,
      node: node.type === 'ClassProperty' ? node : { ...node, typeAnnotation: node.returnType },
      name: node.key,
      initialiser: node.type === 'ClassProperty' && !node.readonly ? node.value : undefined,
      decorator,
      record,
      shape,
      isInput,
      isRequired:
        !optional && !fallback && options.optional === undefined && (!isSometimesAbsent || node.type === 'ClassMethod'),
      mayBeUndefined: optional && !fallback && !isKey && node.type === 'ClassProperty' && !node.value,
      // A response leaves out the null of an optional field.
      carriesNull: !isKey && options.nullable !== false && (isInput || !optional),
      // A type written in an heir would take the place of all that its parents declare.
      keepsType: record?.type
        ? source.isNewer
        : inherited.some(({ type, options }) => type ?? Object.keys(options).length > 0),
      mayHaveMark: true,
    },
    reading,
  );
  return finding ? [finding] : [];
}
