import type { Place, Source } from '../control/views.ts';

const DAY = 86_400_000;
const digits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat('en', { maximumSignificantDigits: 3, notation: 'compact' });

export const formatCount = (count: number): string => count.toLocaleString('en');
export const formatMeasure = (value: number): string => (value < 10_000 ? digits : compact).format(value);
export const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
export const formatPlace = ({ file, line }: Place): string | undefined => file && `${file}:${line}`;
export const daysUntil = (time: number): number => (time - Date.now()) / DAY;

export function formatSource({ kind, namespace, name, managed }: Source): string {
  if (managed) return `Admin API ${kind}/${name}`;
  if (/^[a-z]/.test(kind)) return `Standalone ${kind}/${name}`;
  return namespace === '' ? `${kind} ${name}` : `${kind} ${namespace}/${name}`;
}

export function formatExpiry(time: number): string {
  const days = daysUntil(time);
  if (days < 0) return 'Expired';
  return days < 1 ? 'Under a day' : plural(Math.floor(days), 'day');
}
