import { DEFAULT_DATABASE } from '../../../registry/description/description.js';
import { casings } from '../../../registry/syntax/casings.js';
import type { ScalarName } from '../../../registry/types/scalars.js';
import { stringLiteral } from '../columns/field-types.js';
import type { FieldType } from './field-plan.js';
import { Code, decorator, docComment, literal, WIDTH } from './layout.js';
import { fileStemOf } from './names.js';
import type { RowField, RowPlan } from './row-plan.js';

const INDENT = '  ';
/** The values of an enum that take more room get a constant. */
const MAX_INLINE_ENUM = 40;
const TENANT_HINT = "// If this is the tenant, add auto: 'tenant'. Until then, every caller sees every row.";

/** Any other is a string. */
const IN_PROGRAM: Partial<Record<ScalarName, string>> = {
  boolean: 'boolean',
  int32: 'number',
  int64: 'number',
  float: 'number',
  double: 'number',
  dateTime: 'Date',
  json: 'unknown',
};

/** The values of the file's long enums, by the names of their constants. */
type Constants = Map<string, readonly string[]>;

const orNull = (type: string): string => (type === 'unknown' ? type : `${type} | null`);

/** A type as `@Field` takes it, and as the property has it. */
function typesOf(type: FieldType, property: string, constants: Constants): [string, string] {
  if ('scalar' in type) return [`t.${type.scalar}`, IN_PROGRAM[type.scalar] ?? 'string'];
  if ('labels' in type) {
    const { labels } = type;
    const list = literal(labels);
    if (list.length <= MAX_INLINE_ENUM) return [`t.enum(${list})`, labels.map(stringLiteral).join(' | ')];
    let name = `${casings.SCREAMING_SNAKE_CASE(property)}_VALUES`;
    while (constants.has(name)) name += '_';
    constants.set(name, labels);
    return [`t.enum(${name})`, `(typeof ${name})[number]`];
  }
  const [items, each] = typesOf(type.items, property, constants);
  const item = type.hasNulls ? orNull(each) : each;
  const isUnion = item !== each || ('labels' in type.items && type.items.labels.length > 1 && !each.startsWith('('));
  return [`t.array(${type.hasNulls ? `t.nullable(${items})` : items})`, isUnion ? `(${item})[]` : `${item}[]`];
}

/** The comment's lines, and then the declaration's. */
function fieldLines(field: RowField, constants: Constants): string[] {
  const { property, write, options, references } = field;
  const [type, plain] = typesOf(field.type, property, constants);
  const brands = [field.isDefaulted && 'Defaulted', write].flatMap((brand) => brand || []);
  const branded = brands.reduce((inner, brand) => `${brand}<${inner}>`, options.nullable ? orNull(plain) : plain);
  const all = {
    ...field.placing,
    ...options,
    ...field.guarding,
    references: references && new Code(`() => ${references}`),
    onDelete: field.cascades ? 'cascade' : undefined,
  };
  const parts = [
    ...(write ? [`@${write}()`] : []),
    decorator('Field', [type], all, INDENT),
    `${property}${field.mayBeAbsent ? '?' : '!'}: ${branded};`,
  ];
  const line = INDENT + parts.join(' ');
  return [
    ...(field.mayBeTenant ? [INDENT + TENANT_HINT] : []),
    ...docComment(field.column.comment, INDENT),
    ...(line.length <= WIDTH && !line.includes('\n') ? [line] : parts.map((part) => INDENT + part)),
  ];
}

function importsOf({ fields, className }: RowPlan): string[] {
  const writes = new Set<string | undefined>(fields.map(({ write }) => write));
  const names = ['Field', ...['InsertOnly', 'Locked'].filter((name) => writes.has(name)), 'Repo', 't'];
  if (fields.some(({ isDefaulted }) => isDefaulted)) names.push('type Defaulted');
  const others = new Set(
    fields.flatMap(({ references }) => (references && references !== className ? references : [])),
  );
  return [
    `import { ${names.join(', ')} } from 'corbel';`,
    // With the extension, which an ES module needs and CommonJS allows.
    ...[...others].sort().map((name) => `import { ${name} } from './${fileStemOf(name)}.js';`),
  ];
}

/** The file of one row class. */
export function rowSource(plan: RowPlan, database: string): string {
  const { table, className, unique } = plan;
  const constants: Constants = new Map();
  const fields = plan.fields.map((field) => fieldLines(field, constants));
  // A field of several lines stands apart from its neighbours.
  const body = fields.flatMap((lines, at) =>
    at > 0 && (lines.length > 1 || fields[at - 1]?.length !== 1) ? ['', ...lines] : lines,
  );
  const options = {
    table: table.name,
    database: database === DEFAULT_DATABASE ? undefined : database,
    managed: false,
    unique: unique.length > 0 ? unique : undefined,
  };
  const declarations = [...constants].map(([name, labels]) => {
    const [start, end] = [`const ${name} = `, ' as const;'];
    return start + literal(labels, '', WIDTH - start.length - end.length) + end;
  });
  const row = [
    ...docComment(table.comment, ''),
    decorator('Repo', table.schema === 'public' ? [] : [stringLiteral(table.schema)], options, ''),
    `export class ${className} {`,
    ...body,
    '}',
  ];
  const blocks = [importsOf(plan), declarations, row].filter((lines) => lines.length > 0);
  return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
