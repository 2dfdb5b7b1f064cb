// The Lua that every VM starts with. Its parts are one chunk, so each sees the locals of those before it.
import { ENTRIES } from './entries.ts';
import { LANGUAGE } from './language.ts';
import { NGX } from './ngx.ts';
import { NGX_HTTP } from './ngx-http.ts';
import { NGX_REGEX } from './ngx-regex.ts';
import { NGX_STATE } from './ngx-state.ts';
import { OS } from './os.ts';
import { RUNTIME } from './runtime.ts';

const scoped = (part: string): string => `do${part}end\n`;

export const PRELUDE = RUNTIME + [LANGUAGE, OS, NGX, NGX_HTTP, NGX_REGEX, NGX_STATE].map(scoped).join('') + ENTRIES;
