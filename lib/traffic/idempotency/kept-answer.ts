import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';

export interface KeptAnswer {
  readonly status: number;
  readonly headers: Record<string, string | string[]>;
  /** Absent if it was a stream, or too large. */
  readonly body?: Uint8Array;
}

// The stored form: a nonce, a tag, and then, encrypted, one line of JSON followed by the body.

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const START = NONCE_BYTES + 16;

/** An answer may hold a new password or a cookie, which a copy of the table must not give away. */
export function seal({ status, headers, body }: KeptAnswer, secret: Buffer): Buffer {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, secret, nonce);
  const head = `${JSON.stringify({ status, headers, hasBody: body !== undefined })}\n`;
  const parts = [cipher.update(head), cipher.update(body ?? Buffer.alloc(0)), cipher.final()];
  return Buffer.concat([nonce, cipher.getAuthTag(), ...parts]);
}

export function unseal(sealed: Buffer, secret: Buffer): KeptAnswer {
  const decipher = createDecipheriv(CIPHER, secret, sealed.subarray(0, NONCE_BYTES));
  decipher.setAuthTag(sealed.subarray(NONCE_BYTES, START));
  const plain = Buffer.concat([decipher.update(sealed.subarray(START)), decipher.final()]);
  const end = plain.indexOf('\n');
  const { status, headers, hasBody } = JSON.parse(plain.toString('utf8', 0, end)) as KeptAnswer & { hasBody: boolean };
  return { status, headers, body: hasBody ? plain.subarray(end + 1) : undefined };
}
