import type {
  SnippetLocation,
  SnippetMap,
  SnippetPair,
  SnippetSettings,
  SnippetStep,
} from '../../../../model/nginx-snippet.ts';
import { compact } from '../../../core/values.ts';
import type { Name } from '../names.ts';

/** Where a directive stands. `route` is the location that ingress-nginx writes for a path of an Ingress. */
export type Place = 'main' | 'http' | 'server' | 'route' | 'location' | 'inner' | 'server-if' | 'if' | 'limit' | 'auth';

/** A snippet, or a block of one, once translated. */
export interface Block {
  steps: SnippetStep[];
  settings: SnippetSettings;
  locations: SnippetLocation[];
  limitExcept?: SnippetLocation['limit_except'];
  maps: SnippetMap[];
  proxyHeaders: SnippetPair[];
  grpcHeaders: SnippetPair[];
  hiddenHeaders: string[];
  /** The annotations that say the same as some of its directives. */
  annotations: [Name, string][];
}

export const emptyBlock = (): Block => ({
  steps: [],
  settings: {},
  locations: [],
  maps: [],
  proxyHeaders: [],
  grpcHeaders: [],
  hiddenHeaders: [],
  annotations: [],
});

const joined = <Item>(first: Item[] | undefined, second: Item[] | undefined): Item[] | undefined =>
  first && second ? [...first, ...second] : (first ?? second);

/** The settings of two snippets that ingress-nginx writes into one block. */
export function joinSettings(first: SnippetSettings, second: SnippetSettings): SnippetSettings {
  return compact({
    ...first,
    ...second,
    access: joined(first.access, second.access),
    add_headers: joined(first.add_headers, second.add_headers),
    more_headers: joined(first.more_headers, second.more_headers),
    input_headers: joined(first.input_headers, second.input_headers),
    auth_variables: joined(first.auth_variables, second.auth_variables),
    sub_filters: joined(first.sub_filters, second.sub_filters),
  });
}
