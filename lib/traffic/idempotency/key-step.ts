import type { RouteDescription } from '../../../registry/description/description.js';
import { KEY_HEADER, REPLAYED_HEADER } from '../../../registry/description/idempotency.js';
import { HttpError } from '../../core/http-error.js';
import type { UnitOfWork } from '../../core/unit-of-work.js';
import type { Exchange, Step } from '../../http/exchange/exchange.js';
import { send } from '../../http/results/send.js';
import type { Opening } from '../../subject/subject.js';
import { AnswerRecorder } from './answer-recorder.js';
import { seal, unseal, type KeptAnswer } from './kept-answer.js';
import type { KeyStore } from './key-store.js';
import { badKey, keyedRequest, readKey } from './keyed-request.js';

const HEADER = KEY_HEADER.toLowerCase();

const inFlight = (): HttpError =>
  new HttpError(409, `A request with this ${KEY_HEADER} is still in flight. Try again.`, {
    code: 'IDEMPOTENCY_KEY_IN_USE',
    headers: { 'retry-after': '1' },
  });

const otherPayload = ({ principal }: Exchange): HttpError =>
  new HttpError(422, `This ${KEY_HEADER} was used with another payload${principal ? '' : ', or by another caller'}.`, {
    code: 'IDEMPOTENCY_KEY_REUSED',
  });

function replay(exchange: Exchange, { status, headers, body }: KeptAnswer): void {
  if (!body)
    throw new HttpError(
      410,
      `The first request with this ${KEY_HEADER} took effect, with the status ${status}. Its answer was a stream or too large, and was not kept.`,
      { code: 'IDEMPOTENT_ANSWER_GONE', headers: headers as Record<string, string> },
    );
  // As a failure, so that what a guard or middleware has written is rolled back.
  send(exchange, { status, headers: { ...headers, [REPLAYED_HEADER]: 'true' }, body, isFailure: true });
}

/** The last step before the handler, so access and input have been checked. Without a key it waits for nothing. */
export function keyStep(route: RouteDescription, store: KeyStore, { settings, log }: Opening): Step {
  const honour = async (exchange: Exchange, unit: UnitOfWork, key: string): Promise<void> => {
    const request = await keyedRequest(key, exchange, route, settings);
    // The time limit may have answered during either wait.
    const isOver = (): boolean => exchange.isAnswered;
    if (isOver()) return;
    let recorder: AnswerRecorder | undefined = undefined;
    const claim = await store.claim(request, unit, () => {
      if (!recorder) throw new Error(`${route.label} was answered before its ${KEY_HEADER} had been checked.`);
      const answer = recorder.finish();
      if (!answer.body) log.warn({ route: request.route }, 'a streamed or large answer is not kept for a repeat');
      return seal(answer, request.secret);
    });
    if (isOver()) return;
    if (claim.kind === 'repeat') return replay(exchange, unseal(claim.sealed, request.secret));
    if (claim.kind !== 'new') throw claim.kind === 'inFlight' ? inFlight() : otherPayload(exchange);
    recorder = new AnswerRecorder(exchange, settings.idempotency.answerBytes);
  };

  return (exchange) => {
    const { request, unit } = exchange;
    // A route for any method gets those that only read too.
    if (!unit) return undefined;
    const sent = request.headers[HEADER];
    if (sent === undefined) {
      if (route.idempotency?.isRequired) throw badKey('is required');
      return undefined;
    }
    // Node joins repeated lines with commas. Middleware may have set the header, which then has no lines.
    const lines = request.headersDistinct[HEADER] ?? [];
    return honour(exchange, unit, readKey(lines.length > 1 ? lines : [sent].flat()));
  };
}
