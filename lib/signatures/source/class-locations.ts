import type { Debugger, Runtime } from 'node:inspector';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Class } from '../../../registry/types/class.js';

/** Where a running class was defined. Lines and columns start at 0. */
export interface ClassLocation {
  readonly script: string;
  readonly sourceMapUrl?: string;
  readonly line: number;
  readonly column: number;
}

/** The inspector can only be given a value that an expression reaches. */
const HANDOVER = 'corbel.locatedClass';

/**
 * Asks V8, which alone knows the script of a class, and so tells namesakes apart at no cost to the decorators. The
 * session is within this process, opens no port, and answers at once.
 */
export async function locateClasses(classes: Iterable<Class>): Promise<Map<Class, ClassLocation>> {
  const locations = new Map<Class, ClassLocation>();
  if (!process.features.inspector) return locations;
  const session = new (await import('node:inspector')).Session();
  const ask = <Answer>(method: string, params: object = {}): Answer | undefined => {
    let answer: Answer | undefined;
    session.post(method, params, (_, result) => (answer = result as Answer));
    return answer;
  };
  const scripts = new Map<string, Debugger.ScriptParsedEventDataType>();
  session.on('Debugger.scriptParsed', ({ params }) => scripts.set(params.scriptId, params));
  session.connect();
  try {
    ask('Debugger.enable');
    for (const target of classes) {
      Reflect.set(globalThis, Symbol.for(HANDOVER), target);
      const expression = `globalThis[Symbol.for('${HANDOVER}')]`;
      const objectId = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression })?.result.objectId;
      const properties = ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
        objectId,
        ownProperties: true,
      });
      const place = properties?.internalProperties?.find(({ name }) => name === '[[FunctionLocation]]')?.value
        ?.value as Debugger.Location | undefined;
      const { url = '', sourceMapURL } = scripts.get(place?.scriptId ?? '') ?? {};
      const script = url.startsWith('file:') ? fileURLToPath(url) : url;
      if (place && isAbsolute(script))
        locations.set(target, {
          script,
          sourceMapUrl: sourceMapURL || undefined,
          line: place.lineNumber,
          column: place.columnNumber ?? 0,
        });
    }
  } finally {
    Reflect.deleteProperty(globalThis, Symbol.for(HANDOVER));
    session.disconnect();
  }
  return locations;
}
