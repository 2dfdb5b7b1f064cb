// Lists of regexes, of which any one may match.
import { checkRegex, compileRegex, type Fault, under } from '../../sdk/index.ts';

export const patternSchema = { type: 'string', minLength: 1, maxLength: 4096 } as const;

export function checkPatterns(field: string, patterns: readonly string[] = []): Fault[] {
  return patterns.flatMap((pattern, index) => under(`${field}[${index}]`, checkRegex(pattern)));
}

/** Each is compiled alone, so that its flags and group numbers do not reach the others. */
export function anyPattern(patterns: readonly string[], flags = ''): (text: string) => boolean {
  const regexes = patterns.map((pattern) => compileRegex(pattern, flags));
  return (text) => {
    for (const regex of regexes) if (regex.test(text)) return true;
    return false;
  };
}
