import type { Place, Source } from '../../control/views.ts';

const DAY = 86_400_000;
const digits = new Intl.NumberFormat('en', {
  maximumSignificantDigits: 3,
  maximumFractionDigits: 2,
  roundingPriority: 'lessPrecision',
});
const compact = new Intl.NumberFormat('en', { maximumSignificantDigits: 3, notation: 'compact' });

export const formatCount = (count: number): string => count.toLocaleString('en');
export const formatMeasure = (value: number): string =>
  value > 0 && value < 0.01 ? '<0.01' : (value < 10_000 ? digits : compact).format(value);
export const formatShare = (share: number): string => `${formatMeasure(share * 100)}%`;
export const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
export const formatPlace = ({ file, line }: Place): string | undefined => file && `${file}:${line}`;
export const daysUntil = (time: number): number => (time - Date.now()) / DAY;

export const formatLatency = (milliseconds: number): string =>
  milliseconds < 1000 ? `${formatMeasure(milliseconds)} ms` : `${formatMeasure(milliseconds / 1000)} s`;

export function formatAge(milliseconds: number): string {
  const seconds = Math.max(Math.round(milliseconds / 1000), 0);
  return seconds < 120 ? `${seconds} s ago` : `${Math.round(seconds / 60)} min ago`;
}

/** From `plugin_configs` to `plugin config`. */
export const singular = (kind: string): string =>
  kind === 'ssls' ? 'certificate' : kind.replaceAll('_', ' ').replace(/s$/, '');

export function formatKind({ kind, managed }: Source): string {
  return /^[a-z]/.test(kind) ? `${managed ? 'Admin API' : 'Standalone'} ${singular(kind)}` : kind;
}

export const formatSource = (source: Source): string =>
  `${formatKind(source)} ${source.namespace && `${source.namespace}/`}${source.name}`;

export function formatExpiry(time: number): string {
  const days = daysUntil(time);
  if (days < 0) return 'Expired';
  return days < 1 ? 'Under a day' : plural(Math.floor(days), 'day');
}
