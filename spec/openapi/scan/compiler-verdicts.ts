import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import ts from 'typescript';
import { enterFolder } from '../../support/surroundings.js';
import { generateTypes, typeOfValue, withoutBrands } from './generated-types.js';
import { outcomeOf } from './sources.js';

/** What one program of the compiler says of each value of each generated type. */
export function compiled(seed: number, count: number) {
  const { cases, head, others } = generateTypes(seed, count);
  const files = { ...others, 'api.ts': head + cases.map(({ local }) => local).join('\n') };
  enterFolder(others);
  const declarations = withoutBrands(files['api.ts']);
  const checks = cases.flatMap(({ name, values }) =>
    values.flatMap((value) =>
      [false, true].map((form) => `{ const v: ${name} = null! as ${typeOfValue(value, form)}; }`),
    ),
  );
  writeFileSync('api.ts', [declarations, ...checks].join('\n'));
  const options = { strict: true, exactOptionalPropertyTypes: true, lib: ['lib.es5.d.ts'], types: [] };
  const program = ts.createProgram([resolve('api.ts')], { ...options, skipLibCheck: true });
  const first = declarations.split('\n').length;
  const refused = new Set<number>();
  for (const { file, start, messageText } of ts.getPreEmitDiagnostics(program)) {
    const line = file.getLineAndCharacterOfPosition(start).line;
    if (line < first)
      throw new Error(`${file.text.split('\n')[line]}\n${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
    refused.add(line - first);
  }
  let line = 0;
  // Like an excess member, having none in common with `{ a?: 1 }` is a hint of the compiler's and no part of the type.
  // A value that names the keys which it lacks gets round that, so one on which the two forms differ is not used.
  const judged = cases.map((each) => {
    const said = each.values.map((value) => ({ value, fits: !refused.has(line++), fitsToo: !refused.has(line++) }));
    const sure = said.filter(({ fits, fitsToo }) => fits === fitsToo);
    return { ...each, values: sure.map(({ value }) => value), fits: sure.map(({ fits }) => fits) };
  });
  return { cases: judged, head, others };
}

/** The values on which a document and the compiler differ. */
export function disagreements(
  document: object,
  { name, source, values, fits }: ReturnType<typeof compiled>['cases'][0],
) {
  const validate = validatorOf(document, name);
  return values.flatMap((value, index) =>
    validate(value) === fits[index]
      ? []
      : `${source}\ntsc ${fits[index] ? 'accepts' : 'refuses'} ${JSON.stringify(value)}`,
  );
}

const validators = new WeakMap<object, Ajv2020>();

export function validatorOf(document: any, name: string) {
  if (!validators.has(document)) {
    const ajv = new Ajv2020({ strict: false, validateFormats: false, validateSchema: false });
    validators.set(document, ajv.addSchema({ components: document.components }, 'document'));
  }
  return validators.get(document).getSchema(`document#/components/schemas/${name}`);
}

/** Each type is right, refused (by a mistake or a warning with a line) or wrong. */
export function verdicts(seed: number, count: number) {
  const { cases, head, others } = compiled(seed, count);
  const tally = { right: 0, refused: [] as string[], wrong: [] as string[], accepted: 0, values: 0 };
  const lines = [head, ...cases.map(({ local }) => `${local}\n`)].flatMap((text, index) =>
    Array(text.split('\n').length - 1).fill(cases[index - 1]),
  );
  const scan = (kept: typeof cases) =>
    outcomeOf({
      ...others,
      'api.ts':
        head + cases.map((each) => (kept.includes(each) ? each.local : each.local.replace(/.+/g, ''))).join('\n'),
    });
  const about = (said: string[]) =>
    new Map(said.map((text) => [lines[Number(/^api\.ts:(\d+)/.exec(text)?.[1]) - 1], text]));
  const mistakes = about(scan(cases).mistakes);
  const { document, warnings, mistakes: left } = scan(cases.filter((each) => !mistakes.has(each)));
  if (!document) throw new Error(left.join('\n'));
  const doubts = about(warnings.filter((text) => !text.includes('Two different instances')));
  for (const each of cases) {
    const refusal = mistakes.get(each) ?? doubts.get(each);
    // With a warning, a schema may allow more than its type, but never less.
    const faults = mistakes.has(each)
      ? []
      : disagreements(document, each).filter((text) => !refusal || text.includes('tsc accepts'));
    if (faults.length > 0) tally.wrong.push(faults[0]);
    else if (refusal) tally.refused.push(`${each.source}\n${refusal}`);
    else tally.right++;
    tally.values += each.values.length;
    tally.accepted += each.fits.filter(Boolean).length;
  }
  return tally;
}
