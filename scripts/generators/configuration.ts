// The page of the flags of `portico serve`.
import { listFlags } from '../../src/cli/settings/load.ts';
import type { Generator } from '../generate.ts';

const TABLE_HEAD = '| Flag | Value | Default | Meaning |\n|---|---|---|---|\n';

const code = (text: string): string => `\`${text}\``;

const generate: Generator = () => {
  const flags = listFlags();
  const rows = flags.map(({ name, group, placeholder, repeatable, fallback, description }, index) => {
    const heading = group === flags[index - 1]?.group ? '' : `\n## ${group}\n\n${TABLE_HEAD}`;
    const value = placeholder.split('|').map(code).join(', ') + (repeatable ? ', repeatable' : '');
    // Descriptions name pages from docs/, one folder up.
    const meaning = description.replace(/\]\((?!https?:)/g, '](../');
    return `${heading}| ${code(`--${name}`)} | ${value} | ${fallback === undefined ? 'none' : code(fallback)} | ${meaning} |\n`;
  });
  return {
    'docs/reference/flags.md': `# Flags

<!-- Generated from src/cli/settings/flags/: npm run generate -->

[Configuration](../configuration.md) says how to give these to \`portico serve\`.
${rows.join('')}`,
  };
};

export default generate;
