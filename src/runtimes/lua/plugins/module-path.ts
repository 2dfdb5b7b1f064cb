// Where `require` finds the operator's own modules, and which modules are nowhere to be found.
import { readFileSync, statSync } from 'node:fs';
import { moduleText } from '../library/index.ts';
import { STANDARD_MODULES, type Uses, usesOf } from '../uses.ts';

/** These stand on the gateway itself, so a copy from APISIX or OpenResty cannot take their place. */
const GATEWAYS_OWN = /^(?:apisix(?:\.(?:core|plugin|consumer|upstream|secret)(?:\..*)?)?|ngx\..*|cjson.*|resty\.http)$/;

/** What library/privileged/portico/ffi.lua has. */
const FFI_MEMBERS = ['new', 'string', 'copy', 'fill', 'sizeof'];

function usesFfiForBytes({ members }: Uses): boolean {
  const used = members.filter(([module]) => module === 'ffi');
  return used.length > 0 && used.every(([, member = '']) => FFI_MEMBERS.includes(member));
}

export interface Needs {
  /** It requires `ffi` outright, and only for arrays of bytes. Code that merely tries for it must take its fallback. */
  readonly takesByteFfi: boolean;
  readonly missingModules: string[];
  /** The members of Portico's own modules that are read. */
  readonly members: string[][];
}

export class ModulePath {
  readonly #templates: readonly string[];
  readonly #files: ReadonlyMap<string, string> | undefined;
  readonly #found = new Map<string, string | undefined>();

  /** In a template, `?` stands for the module's path. `files` are read in place of the disk. */
  constructor(templates: readonly string[], files: ReadonlyMap<string, string> | undefined) {
    this.#templates = templates;
    this.#files = files;
  }

  /** The text of the operator's module. One that Portico has too is used only if it lacks no module itself. */
  find(name: string): string | undefined {
    if (this.#found.has(name)) return this.#found.get(name);
    const text = this.#search(name);
    if (text === undefined) return undefined;
    this.#found.set(name, text);
    if (
      moduleText(name, true) !== undefined &&
      (GATEWAYS_OWN.test(name) || this.needsOf(text).missingModules.length > 0)
    )
      this.#found.set(name, undefined);
    return this.#found.get(name);
  }

  /** Of a source, and of all the operator's modules that it requires in turn. */
  needsOf(source: string): Needs {
    const missingModules: string[] = [];
    const seen = new Set([...STANDARD_MODULES, 'io', 'debug', 'ffi']);
    const sources: Uses[] = [usesOf(source)];
    // The loop also visits what it adds.
    for (const { modules } of sources) {
      for (const name of modules.filter((one) => !seen.has(one))) {
        seen.add(name);
        const text = this.find(name);
        if (text !== undefined) sources.push(usesOf(text));
        else if (moduleText(name, true) === undefined) missingModules.push(name);
      }
    }
    const withFfi = sources.filter(({ modules }) => modules.includes('ffi'));
    const takesByteFfi = withFfi.length > 0 && withFfi.every(usesFfiForBytes);
    if (withFfi.length > 0 && !takesByteFfi) missingModules.push('ffi');
    const isPorticos = ([name = '']: string[]): boolean =>
      name !== 'ffi' && !missingModules.includes(name) && !this.find(name);
    return { takesByteFfi, missingModules, members: sources.flatMap(({ members }) => members).filter(isPorticos) };
  }

  read(path: string): string | undefined {
    if (this.#files) return this.#files.get(path);
    return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, 'latin1') : undefined;
  }

  /** A file may be laid out as under APISIX's `extra_lua_path`, or with `apisix/plugins` left out. */
  #search(name: string): string | undefined {
    if (!/^[\w-]+(?:[./][\w-]+)*$/.test(name)) return undefined;
    const path = name.replaceAll('.', '/');
    for (const stem of new Set([path, path.replace(/^apisix\/plugins\//, '')])) {
      for (const template of this.#templates) {
        const text = this.read(template.replaceAll('?', stem));
        if (text !== undefined) return text;
      }
    }
    return undefined;
  }
}
