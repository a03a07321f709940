import { compareContent } from './compare-content.js';
import { compareParameters } from './compare-parameters.js';
import { compareResponses } from './compare-responses.js';
import { SchemaComparison } from './compare-schemas.js';
import { compareSecurity, requirementsOf } from './compare-security.js';
import {
  about,
  breaks,
  compareDeprecation,
  compareNote,
  comparePresence,
  harmless,
  opposite,
  type Finding,
  type Side,
} from './finding.js';
import { compareUnread } from './keywords.js';
import type { Operation } from './operations.js';
import { Schemas } from './schemas.js';
import { compareAddresses } from './servers.js';
import { sortedKeys, type Source } from './source.js';

const MAX_CALLBACKS = 1000;

interface Call {
  prefix: string;
  was: Operation;
  is: Operation;
  side: Side;
}

export class OperationComparison {
  private readonly schemas: SchemaComparison;

  constructor(
    private readonly before: Source,
    private readonly after: Source,
  ) {
    this.schemas = new SchemaComparison(new Schemas(before), new Schemas(after));
  }

  /** `side` is that of the operation's request. Each level of callbacks turns it round. */
  compare(before: Operation, after: Operation, side: Side): Finding[] {
    const calls: Call[] = [{ prefix: '', was: before, is: after, side }];
    const findings: Finding[][] = [];
    for (const call of calls) {
      const [olds, news] = [call.was.callbacks(), call.is.callbacks()];
      const own = this.operation(call);
      for (const key of sortedKeys(olds, news)) {
        const [was, is] = [olds.get(key), news.get(key)];
        if (!was || !is) {
          own.push(is ? harmless(`${is.where}: added`) : breaks(`${was?.where}: removed`));
          continue;
        }
        const next = { prefix: `${call.prefix}${is.where}, `, was, is, side: opposite(call.side) };
        const isSame = (other: Call): boolean =>
          other.was.written === was.written && other.is.written === is.written && other.side === next.side;
        if (!calls.some(isSame)) calls.push(next);
        if (calls.length > MAX_CALLBACKS + 1)
          this.after.refuse(`has over ${MAX_CALLBACKS} callbacks in ${after.where}`);
      }
      findings.push(own.map((each) => ({ ...each, message: call.prefix + each.message })));
    }
    return findings.flat();
  }

  private operation({ was, is, side }: Call): Finding[] {
    const { refusesUnknownQuery } = is;
    return [
      ...about('operation', [
        ...compareDeprecation(was.deprecated, is.deprecated),
        ...compareNote('operationId', was.id, is.id),
        ...compareUnread(was.unread, is.unread),
      ]),
      ...compareAddresses(was.addresses, is.addresses),
      ...compareSecurity(requirementsOf(was.security, this.before), requirementsOf(is.security, this.after), side),
      ...compareParameters(was.parameters, is.parameters, this.schemas, { side, refusesUnknownQuery }),
      ...this.body(was.body, is.body, side),
      ...compareResponses(was.responses, is.responses, this.schemas, opposite(side)),
    ];
  }

  private body(was: Operation['body'], is: Operation['body'], side: Side): Finding[] {
    const subject = 'request body';
    // What a client goes on sending in a removed body is refused or, worse, dropped.
    const presence = about(subject, comparePresence(was, is, side, true));
    if (!was || !is) return presence;
    return [
      ...presence,
      ...about(subject, compareUnread(was.unread, is.unread)),
      ...compareContent(was.content, is.content, this.schemas, { subject, side, isImposed: true }),
    ];
  }
}
