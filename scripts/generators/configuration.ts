// The page of the flags of `portico serve`.
import { listFlags } from '../../src/cli/settings/load.ts';
import type { Generator } from '../generate.ts';

const code = (text: string): string => `\`${text}\``;

const generate: Generator = () => {
  const rows = listFlags().map(({ name, placeholder, repeatable, fallback, description }) => {
    const value = placeholder.split('|').map(code).join(', ') + (repeatable ? ', repeatable' : '');
    // Descriptions name pages from docs/, one folder up.
    const meaning = description.replace(/\]\((?!https?:)/g, '](../');
    return `| ${code(`--${name}`)} | ${value} | ${fallback === undefined ? 'none' : code(fallback)} | ${meaning} |\n`;
  });
  return {
    'docs/reference/flags.md': `# Flags

<!-- Generated from src/cli/settings/flags.ts: npm run generate -->

[Configuration](../configuration.md) says how to give these to \`portico serve\`.

| Flag | Value | Default | Meaning |
|---|---|---|---|
${rows.join('')}`,
  };
};

export default generate;
