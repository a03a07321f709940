import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../../support/paths.js';
import { run } from '../../support/processes.js';
import { projectFolder } from '../../support/project-folder.js';

/** The files of a folder of fixtures, as a project's `src`. */
export function fixture(name: string): Record<string, string> {
  const folder = join(root, 'spec/lib/signatures/fixtures', name);
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((each) => each.endsWith('.ts'));
  return Object.fromEntries(names.map((each) => [`src/${each}`, readFileSync(join(folder, each), 'utf8')]));
}

export const tsconfig = (options: object = {}) =>
  JSON.stringify({
    compilerOptions: {
      target: 'ES2023',
      module: 'nodenext',
      strict: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      rootDir: 'src',
      outDir: 'dist',
      sourceMap: true,
      skipLibCheck: true,
      types: ['node'],
      typeRoots: [join(root, 'node_modules/@types')],
      ...options,
    },
    include: ['src'],
  });

const EDIT = /`([^`]+)` (?:in place of its (@[\w.]*\w)|in place of `([^`]+)`|before `([^`]+)`|(on the method))/g;

function endOfCall(text: string, start: number) {
  let depth = 0;
  for (let at = text.indexOf('(', start); ; at++) {
    depth += Number(text[at] === '(') - Number(text[at] === ')');
    if (depth === 0) return at + 1;
  }
}

/** Does to the text from a warning's line onwards what a reader of the warning would. */
function edited(text: string, fix: string) {
  for (const [, written, decorator, replaced, before] of fix.matchAll(EDIT)) {
    const start = decorator ? text.indexOf(`${decorator}(`) : replaced ? text.indexOf(replaced) : 0;
    expect(start, fix).to.be.at.least(0);
    if (decorator) text = text.slice(0, start) + written + text.slice(endOfCall(text, start));
    else if (replaced) text = text.replace(replaced, () => written);
    else if (before) text = text.replace(new RegExp(`\\b${before}(?=[?:]| =)`), () => `${written} ${before}`);
    else text = `${written} ${text}`;
  }
  return text;
}

export function typeScriptProject(files: Record<string, string>) {
  const project = projectFolder({ 'tsconfig.json': tsconfig(), ...files });
  return {
    ...project,

    async compile(...flags: string[]) {
      const { code, output } = await run(join(root, 'node_modules/.bin/tsc'), flags, { cwd: project.folder });
      expect(code, output).to.equal(0);
    },

    async warnings(entry = 'dist/api.js', env = {}) {
      const { code, output } = await project.corbel(`check ${entry}`, env);
      expect(code, output).to.equal(0);
      return [...output.matchAll(/^warning: (.*)$/gm)].map(([, warning]) => warning);
    },

    /** Makes the edits that these lines of output ask for, from nothing but their text. */
    follow(lines: string[]) {
      const imports = new Map<string, Set<string>>();
      const fixes = lines.map((line) => /(src\/\S+):(\d+): .*?(Write .*)/.exec(line));
      for (const [, file, line, fix] of fixes.sort((a, b) => Number(b[2]) - Number(a[2]))) {
        const all = project.read(file).split('\n');
        const rest = edited(all.splice(Number(line) - 1).join('\n'), fix);
        project.write(file, [...all, rest].join('\n'));
        for (const [, names, module] of fix.matchAll(/`import \{ (.*?) \} from (.*?)`/g))
          for (const name of names.split(', '))
            imports.set(file, (imports.get(file) ?? new Set<string>()).add(`import { ${name} } from ${module};\n`));
      }
      for (const [file, statements] of imports) {
        let text = project.read(file);
        for (const statement of statements) text = statement + text.replace(statement.replace('{', 'type {'), '');
        project.write(file, text);
      }
    },
  };
}
