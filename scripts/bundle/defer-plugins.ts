// Gives each built-in plugin a file of its own, which loads at the plugin's first use. The source imports them all.
import { dirname, resolve } from 'node:path';
import type { Plugin } from 'rolldown';
import type { Outline } from '../../src/base/defer.ts';
import { isObject } from '../../src/base/json.ts';

/** The files that list plugins. */
const LISTS = /src[/\\](plugins[/\\][\w-]+|runtimes[/\\]lua)[/\\]index\.ts$/;
const SIBLING_IMPORT = /^import \{([\w\s,]+)\} from '(\.\/[^']+)';$/gm;

const isFunction = (value: unknown): boolean => typeof value === 'function';
const hasFunctions = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && Object.values(value).some(isFunction);

function outlineOf(object: Record<string, unknown>): Outline {
  const [functions, others]: [string[], string[]] = [[], []];
  const outline: Outline = { values: {}, functions, tables: {}, others };
  for (const [name, value] of Object.entries(object)) {
    if (isFunction(value)) functions.push(name);
    else if (hasFunctions(value) && Object.values(value).every(isFunction)) outline.tables[name] = Object.keys(value);
    else if (isObject(value) || name === 'description') others.push(name);
    else outline.values[name] = value;
  }
  return outline;
}

export const deferPlugins: Plugin = {
  name: 'defer-plugins',
  transform: {
    filter: { id: LISTS },
    async handler(source, list) {
      let code = source;
      for (const [statement, listed = '', specifier = ''] of source.matchAll(SIBLING_IMPORT)) {
        const id = resolve(dirname(list), specifier);
        const exported: Record<string, unknown> = await import(id);
        const names = listed.match(/\w+/g) ?? [];
        const objects = names.map((name) => exported[name]).filter(hasFunctions);
        if (objects.length < names.length) continue;
        const fileName = `chunks/plugin-${names[0]}.js`;
        this.emitFile({ type: 'chunk', id, fileName, preserveSignature: 'allow-extension' });
        const load = `loadBuilt('dist/${fileName}')`;
        const standIns = objects.map(
          (object, at) =>
            `const ${names[at]} = defer(${JSON.stringify(outlineOf(object))}, () => ${load}.${names[at]});`,
        );
        code = code.replace(statement, () => standIns.join('\n'));
      }
      return `import { defer } from '../../base/defer.ts';\nimport { loadBuilt } from '../../base/package.ts';\n${code}`;
    },
  },
};
