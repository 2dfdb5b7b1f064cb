// Reads a guide as the steps that its reader takes.
import { readFileSync } from 'node:fs';

const BLOCK = /^(<!-- Not tested: .* -->\n)?```(\w+)\n([\s\S]*?)^```/gm;
const FILE_NAME = /^(?:#|--) (\S+\.\w+)\n/;

export type Step = { file: string; text: string } | { command: string; output: string };

/**
 * In an `sh` block each line is a command. In a `console` block commands start with `$ `, and the other lines are their
 * output. Any other block is a file, named in its first line.
 */
export function stepsOf(page: string): Step[] {
  return [...readFileSync(page, 'utf8').matchAll(BLOCK)].flatMap(([, isUntested, language, text]) => {
    if (isUntested) return [];
    const joined = text.replaceAll('\\\n', '');
    if (language === 'sh') return joined.match(/.+/g).map((command) => ({ command, output: '' }));
    if (language === 'console')
      return [...joined.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, command, output]) => ({ command, output }));
    const file = FILE_NAME.exec(text)?.[1];
    if (!file) throw new Error(`${page} has a ${language} block that names no file`);
    return { file, text };
  });
}

/** Matches the whole of what a command prints. `...` stands for any text, and runs of white space are alike. */
export function outputPattern(output: string): RegExp {
  const literal = (part: string) =>
    part
      .trim()
      .replace(/[^\w\s]/g, '\\$&')
      .replace(/\s+/g, '\\s+');
  return new RegExp(`^\\s*${output.split('...').map(literal).join('.+')}\\s*$`, 's');
}
