import { isIP } from 'node:net';
import type { Request } from 'express';
import ipaddr from 'ipaddr.js';

/** Some proxies add the client's port, and a link-local address has a zone. */
const bare = (text: string): string =>
  (/^\[(.*)\](?::\d+)?$/.exec(text)?.[1] ?? /^([\d.]+):\d+$/.exec(text)?.[1] ?? text).replace(/%.*/, '');

/** The client's IPv4 address, or its IPv6 network, within which it may choose any address. */
export function networkOf(request: Request, ipv6Prefix: number): string {
  const text = [request.ip, request.socket.remoteAddress]
    .map((each) => bare(each ?? ''))
    .find((each) => isIP(each) !== 0);
  if (text === undefined || isIP(text) === 4 || !ipaddr.isValid(text)) return text ?? 'unknown';
  const address = ipaddr.parse(text);
  const bytes = address.toByteArray();
  // These carry an IPv4 address in their last four bytes.
  if (['ipv4Mapped', 'rfc6052'].includes(address.range())) return bytes.slice(12).join('.');
  const keptBits = (index: number): number => Math.min(Math.max(ipv6Prefix - index * 8, 0), 8);
  return Buffer.from(bytes.map((byte, index) => byte & (0xff00 >> keptBits(index)))).toString('hex');
}
