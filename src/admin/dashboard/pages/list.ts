// A page with a search box, a table and a panel of details.
import type { Overview, Row } from '../../control/views.ts';
import { DetailPanel } from '../detail.ts';
import { button, el, fill, select } from '../dom.ts';
import { createObject } from '../editor.ts';
import { formatCount, formatSource } from '../format.ts';
import type { GatewayState } from '../gateway-state.ts';
import { type Page, STATUSES } from '../pieces.ts';
import { type Column, keyOf, Table } from '../table.ts';

export interface List<R extends Row> {
  title: string;
  rows(overview: Overview): readonly R[];
  columns: readonly Column<R>[];
  whenEmpty(overview: Overview): string;
  /** More text to search, besides name, source, status and problem. */
  words?(row: R): readonly (string | string[] | undefined)[];
  /** Puts a row first even if its status is good. */
  isAtRisk?(row: R): boolean;
  /** Orders rows before their names do. */
  rank?(row: R): number;
  /** The kind that "New" starts with. */
  creates?: string;
}

const byName = new Intl.Collator('en', { numeric: true }).compare;

export function listPage<R extends Row>(gateway: GatewayState, list: List<R>): Page {
  const { title, creates = '' } = list;
  const label = `Search ${title}`;
  const search = el('input', { type: 'search', placeholder: 'Search (press /)', 'aria-label': label });
  const filter = select(['All', 'Needs attention'], 'Show');
  const count = el('span', { class: 'muted grow', role: 'status' });
  const create = button('New', () => createObject(gateway, creates), 'primary');
  const table = new Table(title, list.columns, (row) => open(row));
  const panel = new DetailPanel(gateway, () => open(undefined));
  let indexed: { row: R; text: string; isUrgent: boolean }[] = [];
  let seen: { overview?: Overview; health?: string } = {};

  function open(row: R | undefined): void {
    panel.show(row);
    table.select(row && keyOf(row));
    (row ? panel : table).element.focus();
  }

  function index(overview: Overview): void {
    indexed = list.rows(overview).map((row) => {
      const { label: status, tone } = STATUSES[row.status];
      const words = [row.id, row.name, formatSource(row.source), status, row.problem, ...(list.words?.(row) ?? [])];
      const isUrgent = tone === 'bad' || tone === 'warn' || list.isAtRisk?.(row) === true;
      return { row, text: words.flat().join('\n').toLowerCase(), isUrgent };
    });
    const rank = (row: R): number => list.rank?.(row) ?? 0;
    indexed.sort(
      (a, b) => Number(b.isUrgent) - Number(a.isUrgent) || rank(a.row) - rank(b.row) || byName(a.row.name, b.row.name),
    );
  }

  function showMatches(): void {
    const terms = search.value.toLowerCase().split(/\s+/);
    const found = indexed.filter(
      ({ text, isUrgent }) => (isUrgent || filter.value === 'All') && terms.every((term) => text.includes(term)),
    );
    const whenEmpty = seen.overview ? list.whenEmpty(seen.overview) : 'Loading…';
    table.show(
      found.map(({ row }) => row),
      indexed.length > 0 ? 'Nothing matches.' : whenEmpty,
    );
    const total = formatCount(indexed.length);
    fill(count, found.length === indexed.length ? total : `${formatCount(found.length)} of ${total}`);
  }

  for (const control of [search, filter]) {
    control.addEventListener('input', () => {
      showMatches();
      table.rewind();
    });
  }
  search.addEventListener('keydown', ({ key }) => (key === 'ArrowDown' || key === 'Enter') && table.element.focus());
  const header = el('header', 'bar', el('h1', {}, title), count, search, filter, create);
  const element = el('div', 'page', header, el('div', 'split', table.element, panel.element));
  element.addEventListener('keydown', ({ key }) => key === 'Escape' && panel.row && open(undefined));
  showMatches();

  function update(): void {
    const { overview } = gateway;
    const health = JSON.stringify([...gateway.health]);
    create.hidden = !gateway.canEdit || creates === '';
    if (overview && (overview !== seen.overview || health !== seen.health)) {
      seen = { overview, health };
      index(overview);
      showMatches();
    }
    const key = panel.row && keyOf(panel.row);
    if (key !== undefined) panel.show(indexed.find(({ row }) => keyOf(row) === key)?.row);
  }
  return { element, update };
}
