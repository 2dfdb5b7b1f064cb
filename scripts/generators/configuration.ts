// The table of flags in docs/configuration.md. The rest of that page is written by hand.
import { readFileSync } from 'node:fs';
import { listFlags } from '../../src/cli/settings/load.ts';
import type { Generator } from '../generate.ts';

const PAGE = 'docs/configuration.md';
const TABLE = /^\| Flag \| Value \|.*\n(?:\|.*\n)*/m;

const code = (text: string): string => `\`${text}\``;

const generate: Generator = () => {
  const rows = listFlags().map(({ name, placeholder, repeatable, fallback, description }) => {
    const value = placeholder.split('|').map(code).join(', ') + (repeatable ? ', repeatable' : '');
    return `| ${code(`--${name}`)} | ${value} | ${fallback === undefined ? 'none' : code(fallback)} | ${description} |\n`;
  });
  const page = readFileSync(PAGE, 'utf8');
  if (!TABLE.test(page)) throw new Error(`${PAGE} has lost its table of flags`);
  const table = `| Flag | Value | Default | Meaning |\n|---|---|---|---|\n${rows.join('')}`;
  return { [PAGE]: page.replace(TABLE, () => table) };
};

export default generate;
