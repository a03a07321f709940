import { digestOf, unreadOf, type Unread } from './keywords.js';
import { objectOf, type Json, type Source } from './source.js';

/** How a value is written as text. */
export interface Serialisation {
  /** Its media type, or else its style. */
  style: string;
  explode: boolean;
  allowReserved: boolean;
  unread: Unread;
}

/** A parameter or a header. */
export interface Parameter extends Serialisation {
  label: string;
  required: boolean;
  deprecated: boolean;
  allowEmptyValue: boolean;
  schema: unknown;
}

/** How one field of a form is sent. */
export interface Encoding extends Serialisation {
  contentTypes?: string[];
  headers: ReadonlyMap<string, Parameter>;
}

export interface Media {
  /** As it is written. */
  schema: unknown;
  encodings: ReadonlyMap<string, Encoding>;
  unread: Unread;
}

/** By media type. */
export type Content = ReadonlyMap<string, Media>;

export interface Response {
  content: Content;
  headers: ReadonlyMap<string, Parameter>;
  links: Unread;
  unread: Unread;
}

const mediaTypeOf = (written: string): string => written.toLowerCase().replace(/\s|;\s*charset="?utf-8"?/g, '');

function serialisationOf(written: Json, usualStyle: string): Omit<Serialisation, 'unread'> {
  const style = typeof written.style === 'string' ? written.style : usualStyle;
  return {
    style,
    explode: style === 'deepObject' || (written.explode ?? style === 'form') === true,
    allowReserved: written.allowReserved === true,
  };
}

export function encodingOf(written: Json, where: string, source: Source): Encoding {
  const { contentType } = written;
  return {
    ...serialisationOf(written, 'form'),
    contentTypes: typeof contentType === 'string' ? contentType.split(',').map(mediaTypeOf).sort() : undefined,
    headers: headersOf(written, where, source),
    unread: unreadOf(written, 'encoding', source),
  };
}

function mediaOf(written: Json, where: string, source: Source): Media {
  const encodings = source
    .entries(written.encoding, `an encoding in ${where}`)
    .map(([name, each]) => [name, encodingOf(source.resolve(each, `an encoding in ${where}`), where, source)] as const);
  return { schema: written.schema ?? true, encodings: new Map(encodings), unread: unreadOf(written, 'media', source) };
}

export function contentOf(owner: Json, where: string, source: Source): Content {
  return new Map(
    source
      .entries(owner.content, `content in ${where}`)
      .map(([type, media]) => [
        mediaTypeOf(type),
        mediaOf(source.resolve(media, `${type} in ${where}`), where, source),
      ]),
  );
}

export function parameterOf(written: Json, label: string, where: string, source: Source): Parameter {
  // Without `encoding`, which only a body has, and through which a header could lead back to itself.
  const [type, each] = source.entries(written.content, `content in ${where}`)[0] ?? [];
  const media = source.resolve(each, `${type} in ${where}`);
  return {
    ...serialisationOf(
      type === undefined ? written : { style: mediaTypeOf(type) },
      written.in === 'query' || written.in === 'cookie' ? 'form' : 'simple',
    ),
    label,
    required: written.required === true || written.in === 'path',
    deprecated: written.deprecated === true,
    allowEmptyValue: written.allowEmptyValue === true,
    schema: media.schema ?? written.schema,
    unread: new Map([...unreadOf(written, 'parameter', source), ...unreadOf(media, 'media', source)]),
  };
}

function headersOf(owner: Json, where: string, source: Source): Map<string, Parameter> {
  return new Map(
    source
      .entries(owner.headers, `headers in ${where}`)
      .map(([name, header]) => [
        name.toLowerCase(),
        parameterOf(source.resolve(header, `a header in ${where}`), `header ${name}`, where, source),
      ]),
  );
}

export function responseOf(written: Json, where: string, source: Source): Response {
  const links = Object.entries(objectOf(written.links)).map(
    ([name, link]) => [name, digestOf(source.resolve(link, `a link in ${where}`), source)] as const,
  );
  return {
    content: contentOf(written, where, source),
    headers: headersOf(written, where, source),
    links: new Map(links),
    unread: unreadOf(written, 'response', source),
  };
}
