// Makes the bundle load its dependencies and its own lazy parts with `require`, for two reasons. A plugin is loaded
// that way, which fails if an `import` of one of its modules is under way. And importing one of Node's modules reads
// all of its exports, some of which load megabytes of code.
import type { Plugin } from 'rolldown';

const DEPENDENCY_IMPORT = /^import (?:(.+) from )?("[^."][^"]*");$/gm;
const OWN_IMPORT_CALL = /\bimport\(("\.\.?\/[^"]+\.js")\)/g;
const HEADER =
  'import { createRequire as __makeRequire } from "node:module";\nconst __load = __makeRequire(import.meta.url);\n';

/** Dependencies that are imported by default are CommonJS, so the default is the module. */
function declarations(bindings: string, loaded: string): string {
  const named = /\{.*\}/.exec(bindings)?.[0].replaceAll(' as ', ': ');
  const whole = /^(?:\* as )?([\w$]+)/.exec(bindings)?.[1];
  const patterns = [whole, named].filter((pattern) => pattern !== undefined);
  return patterns.length > 0 ? patterns.map((pattern) => `const ${pattern} = ${loaded};`).join(' ') : `${loaded};`;
}

export const requireImports: Plugin = {
  name: 'require-imports',
  renderChunk(source) {
    const code = source
      .replace(DEPENDENCY_IMPORT, (_, bindings = '', name) => declarations(bindings, `__load(${name})`))
      .replace(OWN_IMPORT_CALL, (_, path) => `Promise.resolve().then(() => __load(${path}))`);
    return code === source ? null : code.replace(/^(#!.*\n)?/, (shebang) => shebang + HEADER);
  },
};
