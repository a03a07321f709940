import type { Express, Response } from 'express';
import type { Codecs } from '../../values/codecs.js';
import { OMITTED_ROWS } from './send.js';

/** Makes `res.json()` send what a handler's result of no declared type would: no hidden fields, and no unsendable rows. */
export function guardPlainJson(app: Express, { projection, unfit, writeAny }: Codecs): void {
  app.set('json replacer', (key: string, value: unknown) => (key === '' ? projection.of(value) : value));
  app.response.json = function (this: Response, value?: unknown): Response {
    // Looked up each time, since mounting the app gives its responses another parent.
    const parent = Object.getPrototypeOf(app.response) as Response;
    if (!unfit.mayBeUnsendable || value === undefined) return parent.json.call(this, value);
    const { written, omitted } = unfit.omitting(() => writeAny(value));
    if (omitted > 0) this.set(OMITTED_ROWS, `${omitted}`);
    if (!this.get('content-type')) this.type('json');
    return this.send(written);
  };
}
