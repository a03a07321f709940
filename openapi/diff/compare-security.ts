import { canonicalJson } from '../../registry/json/canonical-json.js';
import { finding, type Finding, type Side } from './finding.js';
import { objectOf, type Source } from './source.js';

interface Credential {
  name: string;
  /** How a client gets or sends it. These identify a scheme, since its name never reaches the wire. */
  ways: string[];
  scopes: string[];
}

/** A client needs all the credentials of one alternative. */
type Alternative = Credential[];

function waysOf(name: string, source: Source): string[] {
  const written = objectOf(objectOf(source.root.components).securitySchemes)[name];
  const scheme = source.resolve(written, `the security scheme ${name}`);
  const lower = (value: unknown): string => String(value).toLowerCase();
  switch (scheme.type) {
    case undefined:
      return [name];
    case 'http':
      return [canonicalJson(['http', lower(scheme.scheme)])];
    case 'apiKey':
      return [canonicalJson([scheme.in, scheme.in === 'header' ? lower(scheme.name) : scheme.name])];
    case 'oauth2':
      return Object.entries(objectOf(scheme.flows)).flatMap(([kind, flow]) => {
        const { authorizationUrl, tokenUrl, refreshUrl } = objectOf(flow);
        const ways = [[kind, authorizationUrl, tokenUrl], ...(refreshUrl ? [[kind, refreshUrl]] : [])];
        return kind.startsWith('x-') ? [] : ways.map(canonicalJson);
      });
    default:
      return [canonicalJson([scheme.type, scheme.openIdConnectUrl])];
  }
}

export function requirementsOf(security: unknown, source: Source): Alternative[] {
  const alternatives = source.items(security, 'security').map((requirement) =>
    source.entries(requirement, 'a security requirement').map(([name, scopes]) => ({
      name,
      ways: waysOf(name, source),
      scopes: source.items(scopes, `the scopes of ${name}`).map(String).sort(),
    })),
  );
  return alternatives.length > 0 ? alternatives : [[]];
}

const isWithin = (some: string[], all: string[]): boolean => some.every((each) => all.includes(each));
const serves = (held: Credential, needed: Credential): boolean =>
  (held.ways.length > 0 || held.name === needed.name) &&
  isWithin(held.ways, needed.ways) &&
  isWithin(needed.scopes, held.scopes);

/** Whether every client that `admitted` lets in also meets one of `required`. */
const stillAdmits = (admitted: Alternative[], required: Alternative[]): boolean =>
  admitted.every((held) => required.some((all) => all.every((needed) => held.some((own) => serves(own, needed)))));

function describe(alternatives: Alternative[]): string {
  const show = ({ name, scopes }: Credential): string => (scopes.length > 0 ? `${name}(${scopes.join(', ')})` : name);
  const texts = alternatives.map((all) => all.map(show).sort().join(' and ') || 'none');
  return texts.sort().join(' or ');
}

/** `side` is that of the request, which carries the credentials. */
export function compareSecurity(before: Alternative[], after: Alternative[], side: Side): Finding[] {
  const [narrows, widens] = [!stillAdmits(before, after), !stillAdmits(after, before)];
  if (!narrows && !widens) return [];
  const [was, is] = [describe(before), describe(after)];
  const message = was === is ? `the definition of ${is} changed` : `changed from ${was} to ${is}`;
  return [finding(side, { narrows, widens }, `security: ${message}`)];
}
