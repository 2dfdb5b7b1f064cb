// The page of ingress-nginx's annotations and ConfigMap keys that Portico does not act on, with the warnings' advice.
import { IGNORED_KEYS, INTERNAL_KEYS } from '../../src/translate/ingress/nginx/keys.ts';
import { IGNORED_ANNOTATIONS } from '../../src/translate/ingress/nginx/names.ts';
import type { Generator } from '../generate.ts';

const list = (names: Iterable<string>): string => [...names].map((name) => `\`${name}\``).join(', ');

function table(heading: string, advice: ReadonlyMap<string, string>): string {
  const rows = [...new Set(advice.values())].map((text) => {
    const names = [...advice.keys()].filter((name) => advice.get(name) === text);
    return `| ${list(names)} | ${text} |`;
  });
  return [`| ${heading} | Advice |`, '|---|---|', ...rows].join('\n');
}

const generate: Generator = () => ({
  'docs/reference/nginx-ignored.md': `# ingress-nginx settings without effect

<!-- Generated from src/translate/ingress/nginx: npm run generate -->

Each of these gives a warning, unless its value asks for what Portico does anyway.

${table('Annotations', IGNORED_ANNOTATIONS)}

${table('ConfigMap keys', IGNORED_KEYS)}

These keys only tune nginx itself, and give no warning: ${list(INTERNAL_KEYS)}.
`,
});

export default generate;
