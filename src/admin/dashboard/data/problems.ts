// The one list of problems, whose length every page shows.
import type { CertificateRow, Overview, Row, Status } from '../../control/views.ts';
import { daysUntil, formatExpiry, plural } from './format.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'muted';

export interface Verdict {
  label: string;
  tone: Tone;
}

export interface Health {
  healthy: number;
  total: number;
}

export interface Problem extends Verdict {
  row: Row;
  text: string;
}

export const SOON_IN_DAYS = 30;
export const TONES: readonly Tone[] = ['bad', 'warn', 'good', 'muted'];

export const STATUSES: Record<Status, Verdict> = {
  closed: { label: 'Closed, 503', tone: 'bad' },
  rejected: { label: 'Rejected', tone: 'bad' },
  'no-nodes': { label: 'No nodes', tone: 'bad' },
  'last-good': { label: 'Last good spec', tone: 'warn' },
  unresolved: { label: 'Unresolved', tone: 'warn' },
  warning: { label: 'Warning', tone: 'warn' },
  serving: { label: 'Serving', tone: 'good' },
  disabled: { label: 'Disabled', tone: 'muted' },
};

function expiryOf(row: CertificateRow): Problem[] {
  const { expiresAt, hosts = [] } = row;
  if (expiresAt === undefined || daysUntil(expiresAt) >= SOON_IN_DAYS) return [];
  if (expiresAt < Date.now()) return [{ row, label: 'Expired', tone: 'bad', text: hosts.join(', ') }];
  return [
    {
      row,
      label: 'Expiring',
      tone: 'warn',
      text: `${hosts.join(', ')}: ${formatExpiry(expiresAt).toLowerCase()} left`,
    },
  ];
}

/** Worst first. `health` is by an upstream's `checkedAs`. */
export function problemsOf(
  { troubled, upstreams, certificates }: Overview,
  health: ReadonlyMap<string, Health>,
): Problem[] {
  const ofUpstreams = upstreams.flatMap((row): Problem[] => {
    if (row.status === 'no-nodes') return [{ row, ...STATUSES[row.status], text: 'Its requests get 503' }];
    const { healthy = 0, total = 0 } = health.get(row.checkedAs ?? '') ?? {};
    const text = `${healthy} of ${plural(total, 'node')} healthy`;
    return healthy < total ? [{ row, label: 'Unhealthy', tone: healthy === 0 ? 'bad' : 'warn', text }] : [];
  });
  const ofObjects = troubled.map((row): Problem => {
    const verdict = STATUSES[row.status === 'disabled' ? 'warning' : row.status];
    return { row, ...verdict, text: row.problem ?? '' };
  });
  return [...ofObjects, ...ofUpstreams, ...certificates.flatMap(expiryOf)].sort(
    (a, b) => TONES.indexOf(a.tone) - TONES.indexOf(b.tone),
  );
}
