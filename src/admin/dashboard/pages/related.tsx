import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Row } from '../../control/views.ts';
import { formatCount } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { Card } from '../parts/pieces.tsx';
import { type Column, Table } from '../parts/table.tsx';

const MORE_ROWS = 20;

/** Rows of other tables, on the page of a row that they have to do with. */
export function Related<R extends Row>(props: {
  title: string;
  rows: R[];
  columns: readonly Column<R>[];
}): VNode | null {
  const { title, rows, columns } = props;
  const { snapshot } = useGateway();
  const [most, setMost] = useState(MORE_ROWS);
  if (rows.length === 0) return null;
  return (
    <Card title={title} aside={formatCount(rows.length)}>
      <Table
        label={title}
        columns={columns}
        rows={rows.slice(0, most)}
        snapshot={snapshot}
        keyOf={(row) => snapshot.model.hrefOf(row)}
      />
      {rows.length > most && (
        <button type="button" onClick={() => setMost(most * 2)}>
          Show more
        </button>
      )}
    </Card>
  );
}
