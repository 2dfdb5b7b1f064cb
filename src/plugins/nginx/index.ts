import type { Plugin } from '../../sdk/index.ts';
import { nginxHideHeaders } from './hide-headers.ts';
import { nginxSnippet } from './snippet.ts';

export const nginxPlugins: readonly Plugin[] = [nginxSnippet, nginxHideHeaders];
