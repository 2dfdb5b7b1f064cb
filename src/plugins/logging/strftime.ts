// The part of C's strftime that names of indexes and files use, in the process's time zone.

const DAY_MS = 86_400_000;
const pad = (number: number, width = 2): string => String(number).padStart(width, '0');
const named = (date: Date, options: Intl.DateTimeFormatOptions): string => date.toLocaleString('en-US', options);
const dayNumber = (date: Date): number => Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()) / DAY_MS;
const daysIntoYear = (date: Date): number => dayNumber(date) - Date.UTC(date.getFullYear(), 0, 1) / DAY_MS;
const sinceMonday = (date: Date): number => (date.getDay() + 6) % 7;
/** An ISO week belongs to the year of its Thursday. */
const thursday = (date: Date): Date =>
  new Date(date.getFullYear(), date.getMonth(), date.getDate() + 3 - sinceMonday(date));

const FIELDS: Record<string, (date: Date) => string> = {
  Y: (date) => String(date.getFullYear()),
  y: (date) => pad(date.getFullYear() % 100),
  m: (date) => pad(date.getMonth() + 1),
  d: (date) => pad(date.getDate()),
  H: (date) => pad(date.getHours()),
  M: (date) => pad(date.getMinutes()),
  S: (date) => pad(date.getSeconds()),
  F: (date) => strftime('%Y-%m-%d', date),
  j: (date) => pad(daysIntoYear(date) + 1, 3),
  U: (date) => pad(Math.floor((daysIntoYear(date) + 7 - date.getDay()) / 7)),
  W: (date) => pad(Math.floor((daysIntoYear(date) + 7 - sinceMonday(date)) / 7)),
  V: (date) => pad(Math.floor(daysIntoYear(thursday(date)) / 7) + 1),
  G: (date) => String(thursday(date).getFullYear()),
  u: (date) => String(sinceMonday(date) + 1),
  w: (date) => String(date.getDay()),
  b: (date) => named(date, { month: 'short' }),
  s: (date) => String(Math.floor(date.getTime() / 1000)),
  '%': () => '%',
};

export function strftime(format: string, date: Date): string {
  return format.replace(/%(.)/g, (whole, letter: string) => FIELDS[letter]?.(date) ?? whole);
}

export function unknownDirectives(format: string): string[] {
  return (format.match(/%.?/g) ?? []).filter((directive) => FIELDS[directive.slice(1)] === undefined);
}
