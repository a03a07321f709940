import type { IncomingMessage } from 'node:http';
import { malformed, tooLarge } from '../../core/http-error.js';

/** Gives the body, and puts it back for whoever reads it next. */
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
      if (!request.complete && size <= limit) return false;
      request.off('readable', take).off('close', onClose);
      const bytes = Buffer.concat(chunks);
      // In the same tick as the last read, or the stream would end.
      if (bytes.length > 0) request.unshift(bytes);
      if (size <= limit) resolve(bytes);
      else reject(tooLarge(`The body is larger than ${limit} bytes, so a repeat could not be compared with it.`));
      return true;
    };
    if (request.destroyed) onClose();
    else if (!take()) request.on('readable', take).on('close', onClose);
  });
}
