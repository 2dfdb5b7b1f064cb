// Small parts that several pages show.
import type { TracedBackend, TracedNode } from '../../engine/explain/trace.ts';
import type { ProblemView, Source, Status } from '../control/views.ts';
import { type Child, el } from './dom.ts';
import { daysUntil, formatExpiry, formatMeasure, formatPlace, formatSource } from './format.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'muted';

export interface Page {
  element: HTMLElement;
  /** Called when it is shown, and then after each poll. */
  update(): void;
}

export const SOON_IN_DAYS = 30;

export const STATUSES: Record<Status, { label: string; tone: Tone }> = {
  closed: { label: 'Closed, 503', tone: 'bad' },
  rejected: { label: 'Rejected', tone: 'bad' },
  'no-nodes': { label: 'No nodes', tone: 'bad' },
  'last-good': { label: 'Last good spec', tone: 'warn' },
  unresolved: { label: 'Unresolved', tone: 'warn' },
  warning: { label: 'Warning', tone: 'warn' },
  serving: { label: 'Serving', tone: 'good' },
  disabled: { label: 'Disabled', tone: 'muted' },
};

const HEALTH: Record<TracedNode['health'], [string, Tone]> = {
  healthy: ['Healthy', 'good'],
  mostly_healthy: ['Mostly healthy', 'warn'],
  mostly_unhealthy: ['Recovering', 'bad'],
  unhealthy: ['Unhealthy', 'bad'],
  unchecked: ['Not checked', 'muted'],
  unknown: ['Unknown', 'muted'],
};

export const badge = (label: string, tone: Tone): HTMLElement => el('span', `badge ${tone}`, label);
export const statusBadge = (status: Status): HTMLElement => badge(STATUSES[status].label, STATUSES[status].tone);
export const chips = (names: readonly string[] = []): Child[] => names.map((name) => el('span', 'chip', name));
export const items = (rows: Child[][]): HTMLElement => el('ul', 'items', ...rows.map((row) => el('li', {}, ...row)));
export const note = (text: Child): Child => text && el('div', 'muted small', text);

export function expiryBadge(time: number): HTMLElement {
  const days = daysUntil(time);
  return badge(formatExpiry(time), days < 7 ? 'bad' : days < SOON_IN_DAYS ? 'warn' : 'good');
}

export function sourceLine(source: Source): string {
  return [formatSource(source), formatPlace(source)].filter(Boolean).join(' · ');
}

export function problemList(problems: readonly ProblemView[]): HTMLElement {
  return items(
    problems.map(({ severity, field, cause, ...place }) => [
      badge(severity, severity === 'error' ? 'bad' : 'warn'),
      el('div', 'grow', field && el('code', {}, field), el('div', {}, cause), note(formatPlace(place))),
    ]),
  );
}

export function backendBlock({ id, share, scheme, balancer, nodes, nodeCount, problem }: TracedBackend): HTMLElement {
  const rows = nodes.map(({ address, name, weight, health }): Child[] => [
    el('code', 'grow', name ? `${address} (${name})` : address),
    note(`weight ${formatMeasure(weight)}`),
    badge(...HEALTH[health]),
  ]);
  return el(
    'div',
    {},
    el('div', 'strong', id),
    note([share < 1 && `${formatMeasure(share * 100)}% of requests`, scheme, balancer].filter(Boolean).join(' · ')),
    problem && el('p', 'bad', `Its requests get 503: ${problem}.`),
    items(rows),
    nodeCount > nodes.length && note(`and ${nodeCount - nodes.length} more`),
  );
}
