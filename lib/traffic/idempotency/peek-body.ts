import type { IncomingMessage } from 'node:http';
import { malformed } from '../../core/http-error.js';

/** Gives the first `limit` bytes of the body, and puts them back for whoever reads it next. */
export function peekBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const onClose = (): void => reject(malformed('The request ended before its body did.'));
    const take = (): boolean => {
      while (request.readableLength > 0) {
        size += request.readableLength;
        chunks.push(request.read(request.readableLength) as Buffer);
      }
      if (!request.complete && size < limit) return false;
      request.off('readable', take).off('close', onClose);
      const bytes = Buffer.concat(chunks);
      // In the same tick as the last read, or the stream would end.
      if (bytes.length > 0) request.unshift(bytes);
      resolve(bytes.subarray(0, limit));
      return true;
    };
    if (request.destroyed) onClose();
    else if (!take()) request.on('readable', take).on('close', onClose);
  });
}
