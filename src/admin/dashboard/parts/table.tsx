import type { ComponentChildren, VNode } from 'preact';
import type { Snapshot } from '../data/gateway.ts';

export interface Column<R> {
  title: string;
  /** `number` is set to the right. `wide` shows only on a wide screen, and `medium` not on a phone. */
  class?: string;
  cell(row: R, snapshot: Snapshot): ComponentChildren;
  /** Text sorts from A at first, and numbers from the highest. */
  sortBy?(row: R, snapshot: Snapshot): string | number;
}

export interface Order {
  title: string;
  isReversed: boolean;
}

interface TableProps<R> {
  label: string;
  columns: readonly Column<R>[];
  rows: readonly R[];
  snapshot: Snapshot;
  keyOf(row: R): string;
  order?: Order;
  onSort?(order: Order): void;
}

/** Arrows go from one row's link to the next. */
function moveFocus(event: KeyboardEvent): void {
  const row = event.target instanceof Element ? event.target.closest('tbody tr') : null;
  const { previousElementSibling: ArrowUp, nextElementSibling: ArrowDown, parentElement: body } = row ?? {};
  const rows = { ArrowUp, ArrowDown, Home: body?.firstElementChild, End: body?.lastElementChild };
  const link = new Map(Object.entries(rows)).get(event.key)?.querySelector('a');
  if (!link) return;
  event.preventDefault();
  link.focus();
}

export function Table<R>({ label, columns, rows, snapshot, keyOf, order, onSort }: TableProps<R>): VNode {
  function heading({ title, sortBy, class: style }: Column<R>): VNode {
    const isSorted = order?.title === title;
    const isNumeric = rows[0] !== undefined && typeof sortBy?.(rows[0], snapshot) === 'number';
    const direction = isNumeric === order?.isReversed ? 'ascending' : 'descending';
    return (
      <th key={title} scope="col" class={style} aria-sort={isSorted ? direction : undefined}>
        {sortBy && onSort ? (
          <button type="button" onClick={() => onSort({ title, isReversed: isSorted && !order.isReversed })}>
            {title}
          </button>
        ) : (
          title
        )}
      </th>
    );
  }
  return (
    <table aria-label={label} onKeyDown={moveFocus}>
      <thead>
        <tr>{columns.map(heading)}</tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {columns.map((column) => (
              <td key={column.title} class={column.class}>
                {column.cell(row, snapshot)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
