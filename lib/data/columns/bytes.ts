/** A `bytea` in either form of the setting `bytea_output`, as base64. */
export function readBytes(text: string): string {
  if (text.startsWith('\\x')) return Buffer.from(text.slice(2), 'hex').toString('base64');
  const unescaped = text.replace(/\\(\\|[0-7]{3})/g, (_, code: string) =>
    code === '\\' ? code : String.fromCharCode(parseInt(code, 8)),
  );
  return Buffer.from(unescaped, 'latin1').toString('base64');
}

/** Undefined unless the text is base64, since `Buffer` would skip whatever is not. */
export function bytesText(base64: string): string | undefined {
  const bytes = Buffer.from(base64, 'base64');
  return bytes.toString('base64') === base64 ? `\\x${bytes.toString('hex')}` : undefined;
}
