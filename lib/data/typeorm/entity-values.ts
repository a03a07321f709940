import type { DataSource, ObjectLiteral } from 'typeorm';
import type { ColumnMetadata } from 'typeorm/metadata/ColumnMetadata.js';
import type { Table } from '../../../registry/description/description.js';
import { isNullable, isScalar } from '../../../registry/description/shape.js';
import type { Codecs } from '../../values/codecs.js';
import { behindUnreadable } from '../../values/unreadable.js';
import { ColumnCodec } from '../columns/column-codec.js';
import { jsonDecoder } from '../columns/conversions.js';
import { textBehind } from '../columns/raw-readers.js';
import { RowInspector } from '../columns/row-inspector.js';
import { valueText } from '../columns/value-text.js';
import type { DatabaseTools } from '../connection/database.js';

const DAY_MS = 86_400_000;

interface EntityColumn {
  readonly codec: ColumnCodec;
  readonly hydrate: (raw: unknown) => unknown;
}

/** Gives the field's value for the column's value in a raw result. */
export function hydratorOf(codec: ColumnCodec, codecs: Codecs): EntityColumn['hydrate'] {
  const { shape } = codec.column.field;
  const decode = codec.isJson ? jsonDecoder(shape, codecs) : undefined;
  const isInstant = isScalar(shape, 'dateTime');
  return (raw) => {
    const exact = behindUnreadable(raw)?.text ?? textBehind(raw);
    if (exact !== undefined) return codec.parse(exact);
    if (decode && !codec.isArray && codec.sqlType.startsWith('json')) return decode(raw);
    if (codec.column.sqlType === 'bytea') return Buffer.isBuffer(raw) ? raw.toString('base64') : raw;
    if (isInstant && raw instanceof Date) return raw;
    const text = valueText(raw);
    return text === undefined ? raw : codec.parse(text);
  };
}

/** A Date for a day: `new Date('2030-01-31')` is midnight in UTC, and any other means the day where the program runs. */
function asDay(date: Date): unknown {
  const shift = date.getTime() % DAY_MS === 0 ? 0 : date.getTimezoneOffset() * 60_000;
  return valueText(new Date(date.getTime() - shift))?.replace(/T\S+/, '') ?? date;
}

function persisted(value: unknown, codec: ColumnCodec): unknown {
  const { shape, optional } = codec.column.field;
  const isJsonNull = isScalar(shape, 'json') && !optional && !isNullable(shape);
  if (value === undefined || (value === null && !isJsonNull)) return value;
  const text = codec.unchecked(value instanceof Date && isScalar(shape, 'date') ? asDay(value) : value);
  return text === undefined ? value : codec.exact(text);
}

/** Makes TypeORM read and write the columns of entities with the codecs that repositories use, and not its own way. */
export function convertEntityValues(source: DataSource, tables: readonly Table[], tools: DatabaseTools): void {
  const { driver } = source;
  const columns = new Map<ColumnMetadata, EntityColumn>();
  for (const table of tables) {
    const metadata = source.getMetadata(table.row);
    const codecs = table.columns.map((column) => ColumnCodec.of(column, tools.codecs));
    for (const codec of codecs)
      columns.set(metadata.findColumnWithPropertyName(codec.property) as ColumnMetadata, {
        codec,
        hydrate: hydratorOf(codec, tools.codecs),
      });
    const inspector = new RowInspector(table, tools);
    source.subscribers.push({
      listenTo: () => table.row,
      afterLoad: (row: ObjectLiteral, event) => {
        if (event?.metadata !== metadata) return;
        for (const codec of codecs) {
          const value: unknown = row[codec.property];
          if (value === null && codec.whenNull === undefined) delete row[codec.property];
          else if (value !== undefined && inspector.isUnfit(codec, value))
            inspector.report(
              row,
              codec,
              ({ property }) => behindUnreadable(row[property])?.text ?? valueText(row[property]),
            );
        }
      },
    });
  }

  // `insert` merges what Postgres returned into the entity as it is, and `save` then hydrates it once more.
  const returned = new WeakSet<object>();
  const hydrate = (raw: unknown, column: ColumnMetadata): unknown =>
    raw === null || raw === undefined || returned.has(raw) ? raw : (columns.get(column) as EntityColumn).hydrate(raw);
  driver.prepareHydratedValue = hydrate;
  driver.preparePersistentValue = (value, column) => persisted(value, (columns.get(column) as EntityColumn).codec);
  driver.createGeneratedMap = (metadata, result: ObjectLiteral | undefined) =>
    result &&
    Object.fromEntries(
      Object.entries(result).flatMap(([name, raw]) => {
        const column = metadata.findColumnWithDatabaseName(name);
        const value = column && hydrate(raw, column);
        if (typeof value === 'object' && value !== null) returned.add(value);
        return column ? [[column.propertyName, value]] : [];
      }),
    );
}
