// Problems as one line for `kubectl`.
import { describeFault, type Problem } from './problem.ts';

export const LONGEST_MESSAGE = 1024;
/** Room for ` (and 49 more)`. */
const TAIL = 16;

/** Fields and causes hold users' text, which must not steer a terminal, and must survive the API server unchanged. */
export function printable(text: string, most: number): string {
  const cut = text.length > most ? `${text.slice(0, most - 1)}…` : text;
  return cut.replace(/[\p{Cc}\p{Cs}]/gu, '\ufffd');
}

/** As many problems as fit in `LONGEST_MESSAGE` characters, and the number of the rest. */
export function summarise(problems: readonly Problem[], suffix = ''): string {
  const room = LONGEST_MESSAGE - TAIL - suffix.length;
  let text = '';
  let told = 0;
  for (const problem of problems) {
    const longer = told === 0 ? describeFault(problem) : `${text}; ${describeFault(problem)}`;
    if (told > 0 && longer.length > room) break;
    text = longer;
    told++;
  }
  return `${printable(text, room)}${told < problems.length ? ` (and ${problems.length - told} more)` : ''}${suffix}`;
}
