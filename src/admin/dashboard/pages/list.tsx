// A page with a search box, filters and a table. Its address holds all three.
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatCount } from '../data/format.ts';
import { type Snapshot, useGateway } from '../data/gateway.ts';
import { changeQuery } from '../data/location.ts';
import { NewButton } from '../editor/actions.tsx';
import { Empty, PageHeader } from '../parts/pieces.tsx';
import { type Column, Table } from '../parts/table.tsx';

export interface List<R> {
  title: string;
  rows(snapshot: Snapshot): readonly R[];
  columns: readonly Column<R>[];
  keyOf(row: R, snapshot: Snapshot): string;
  /** The text to search. */
  words(row: R, snapshot: Snapshot): readonly (string | string[] | undefined)[];
  namespaceOf?(row: R): string;
  /** The order until a column is picked: highest first, and then by the first column. */
  rank(row: R, snapshot: Snapshot): number;
  whenEmpty: string;
  /** The kind that "New" starts with. */
  creates?: string;
}

const PAGE_ROWS = 50;
const byText = new Intl.Collator('en', { numeric: true }).compare;

function sorted<R>(rows: readonly R[], read: (row: R) => string | number, sign = 1): R[] {
  return rows
    .map((row) => ({ row, key: read(row) }))
    .sort(({ key: a }, { key: b }) => sign * (typeof a === 'number' ? Number(b) - a : byText(a, String(b))))
    .map(({ row }) => row);
}

export function ListPage<R>({ list, query }: { list: List<R>; query: URLSearchParams }): VNode {
  const { snapshot } = useGateway();
  const { title, columns, namespaceOf } = list;
  const [search, namespace, sort] = [query.get('q') ?? '', query.get('namespace') ?? '', query.get('sort') ?? ''];
  const order = { title: sort.replace(/^-/, ''), isReversed: sort.startsWith('-') };
  const all = list.rows(snapshot);
  // Sorting thousands of names is the costly part, and they change only with the configuration.
  const byName = useMemo(() => sorted(all, (row) => columns[0]?.sortBy?.(row, snapshot) ?? ''), [all]);
  const namespaces = useMemo(
    () => [...new Set(all.map((row) => namespaceOf?.(row) ?? ''))].filter(Boolean).sort(),
    [all],
  );
  const ordered = useMemo(() => {
    const read = columns.find((column) => column.title === order.title)?.sortBy ?? list.rank;
    return sorted(byName, (row) => read(row, snapshot), order.isReversed ? -1 : 1);
  }, [byName, snapshot, sort]);
  const texts = useMemo(
    () => (search === '' ? [] : ordered.map((row) => list.words(row, snapshot).flat().join('\n').toLowerCase())),
    [ordered, search === ''],
  );
  const terms = search.toLowerCase().split(/\s+/).filter(Boolean);
  const found = ordered.filter(
    (row, at) =>
      (namespace === '' || namespaceOf?.(row) === namespace) && terms.every((term) => texts[at]?.includes(term)),
  );
  const pages = Math.max(Math.ceil(found.length / PAGE_ROWS), 1);
  const page = Math.min(Math.max(Math.trunc(Number(query.get('page'))) || 1, 1), pages);
  const turnTo = (next: number): void => changeQuery({ page: String(next) });
  function enterTable(event: KeyboardEvent): void {
    if (event.key !== 'ArrowDown' && event.key !== 'Enter') return;
    event.preventDefault();
    document.querySelector<HTMLElement>('tbody a')?.focus();
  }
  return (
    <>
      <PageHeader title={title}>
        <span class="muted grow count" role="status">
          {found.length === all.length
            ? formatCount(all.length)
            : `${formatCount(found.length)} of ${formatCount(all.length)}`}
        </span>
        <input
          type="search"
          aria-label={`Search ${title}`}
          placeholder="Search (press /)"
          value={search}
          onInput={({ currentTarget }) => changeQuery({ q: currentTarget.value, page: '' })}
          onKeyDown={enterTable}
        />
        {(namespaces.length > 0 || namespace !== '') && (
          <select
            aria-label="Namespace"
            value={namespace}
            onChange={({ currentTarget }) => changeQuery({ namespace: currentTarget.value, page: '' })}
          >
            <option value="">All namespaces</option>
            {[...new Set([...namespaces, namespace])].filter(Boolean).map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        )}
        {list.creates && <NewButton kind={list.creates} />}
      </PageHeader>
      <div class="card flush">
        {found.length === 0 ? (
          <Empty>{all.length === 0 ? list.whenEmpty : 'Nothing matches.'}</Empty>
        ) : (
          <Table
            label={title}
            columns={columns}
            rows={found.slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS)}
            snapshot={snapshot}
            keyOf={(row) => list.keyOf(row, snapshot)}
            order={order}
            onSort={(next) => changeQuery({ sort: (next.isReversed ? '-' : '') + next.title, page: '' })}
          />
        )}
      </div>
      {pages > 1 && (
        <div class="bar">
          <span class="muted grow">{`Page ${page} of ${formatCount(pages)}`}</span>
          <button type="button" disabled={page === 1} onClick={() => turnTo(page - 1)}>
            Previous
          </button>
          <button type="button" disabled={page === pages} onClick={() => turnTo(page + 1)}>
            Next
          </button>
        </div>
      )}
    </>
  );
}
