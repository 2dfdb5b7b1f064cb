// The snippets of ingress-nginx's ConfigMap, which apply to every Ingress.
import type { Checks } from '../../../core/environment.ts';
import type { Place } from './block.ts';
import { INGRESS_VARIABLES } from './reader.ts';
import { Snippet, type TranslatedSnippet } from './translate.ts';

export const SNIPPET_KEYS: ReadonlyMap<string, Place> = new Map([
  ['main-snippet', 'main'],
  ['http-snippet', 'http'],
  ['server-snippet', 'server'],
  ['location-snippet', 'route'],
  ['global-auth-snippet', 'auth'],
]);

export interface SharedSnippets {
  byKey: Map<string, TranslatedSnippet>;
  /** Those that any snippet may read. */
  variables: string[];
}

/** The waiver that lets a snippet serve without what was refused. */
export const waiverOf = (name: string, directive: string | undefined): string =>
  directive === undefined ? name : `${name}:${directive}`;

/** As with other guards, `false` counts as none. */
export const snippetText = (text = ''): string => (/^(0|f|false)?$/i.test(text.trim()) ? '' : text);

export function readSharedSnippets(keys: ReadonlyMap<string, string>, checks: Checks): SharedSnippets {
  const snippets = [...SNIPPET_KEYS].flatMap(([key, place]) => {
    const text = snippetText(keys.get(key));
    return text ? [{ key, snippet: new Snippet(text, place) }] : [];
  });
  const variables = [...INGRESS_VARIABLES, ...snippets.flatMap(({ snippet }) => snippet.defines)];
  const byKey = new Map(snippets.map(({ key, snippet }) => [key, snippet.translate(checks, new Set(variables))]));
  return { byKey, variables };
}
