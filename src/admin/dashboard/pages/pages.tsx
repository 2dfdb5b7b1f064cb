// Every page, in the groups of the navigation.
import type { VNode } from 'preact';
import type { Row } from '../../control/views.ts';
import type { Snapshot } from '../data/gateway.ts';
import { hrefOf, type Location } from '../data/location.ts';
import { Empty, PageHeader } from '../parts/pieces.tsx';
import type { Column } from '../parts/table.tsx';
import { DetailPage } from './detail.tsx';
import { ExplainPage } from './explain.tsx';
import { type List, ListPage } from './list.tsx';
import * as lists from './lists.tsx';
import { OverviewPage } from './overview.tsx';
import { PluginPage } from './plugin.tsx';

export interface Page {
  name: string;
  title: string;
  /** A path in a 16 by 16 box. */
  icon: string;
  count?(snapshot: Snapshot): number;
  draw(location: Location, snapshot: Snapshot): VNode;
}

function Missing({ page, title }: { page: string; title: string }): VNode {
  return (
    <>
      <PageHeader title="Not found" above={<a href={hrefOf(page)}>{title}</a>} />
      <Empty>This replica has no such object. It may have been deleted or fixed.</Empty>
    </>
  );
}

type DrawOne = (page: string, id: string, snapshot: Snapshot) => VNode | undefined;

function listed<R>(list: List<R>, icon: string, drawOne: DrawOne): Page {
  const { title } = list;
  const name = title.toLowerCase().replace(' ', '-');
  return {
    name,
    title,
    icon,
    count: (snapshot) => list.rows(snapshot).length,
    draw: ({ id, query }, snapshot) =>
      id === undefined ? (
        <ListPage list={list} query={query} />
      ) : (
        (drawOne(name, id, snapshot) ?? <Missing page={name} title={title} />)
      ),
  };
}

const detailOf =
  (title: string, columns: readonly Column<Row>[]): DrawOne =>
  (page, id, { model }) => {
    const row = model.at(hrefOf(page, id));
    return row && <DetailPage row={row} page={page} title={title} columns={columns} />;
  };

const ofRows = (list: List<Row>, icon: string): Page => listed(list, icon, detailOf(list.title, list.columns));

const drawPlugin: DrawOne = (_page, id, { model }) => {
  const plugin = model.overview.plugins.find(({ name }) => name === id);
  return plugin && <PluginPage plugin={plugin} />;
};

export const HOME: Page = {
  name: 'overview',
  title: 'Overview',
  icon: 'M1.5 8h3l2-5 3 10 2-5h3',
  draw: () => <OverviewPage />,
};

export const GROUPS: [title: string, pages: Page[]][] = [
  [
    '',
    [
      HOME,
      listed(lists.PROBLEMS, 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v0', detailOf('Problems', [])),
      {
        name: 'explain',
        title: 'Explain',
        icon: 'M7 2a5 5 0 100 10A5 5 0 007 2zM11 11l3 3',
        draw: () => <ExplainPage />,
      },
    ],
  ],
  [
    'Traffic',
    [
      ofRows(lists.ROUTES, 'M2 8h4l3-4h5M6 8l3 4h5M12 2l2 2-2 2M12 10l2 2-2 2'),
      ofRows(lists.UPSTREAMS, 'M2 2.5h12v4.5H2zM2 9h12v4.5H2zM4.5 4.75v0M4.5 11.25v0'),
      ofRows(lists.SERVICES, 'M8 2l6 3-6 3-6-3zM2 8l6 3 6-3M2 11l6 3 6-3'),
    ],
  ],
  [
    'Entry points',
    [
      ofRows(lists.GATEWAYS, 'M2 14h12M3.5 14V7a4.5 4.5 0 019 0v7M8 2.5V14'),
      ofRows(lists.LISTENERS, 'M2 8h8M7 5l3 3-3 3M10 2.5h4v11h-4'),
      ofRows(lists.CERTIFICATES, 'M3 7h10v7H3zM5 7V5a3 3 0 016 0v2'),
    ],
  ],
  [
    'Policy',
    [
      listed(lists.PLUGIN_LIST, 'M6 2v3M10 2v3M4 5h8v3a4 4 0 01-8 0zM8 12v2.5', drawPlugin),
      ofRows(lists.GLOBAL_RULES, 'M8 2a6 6 0 100 12A6 6 0 008 2zM2 8h12M8 2c-3 3-3 9 0 12 3-3 3-9 0-12'),
      ofRows(lists.POLICIES, 'M8 2l5 2v4c0 3-2 5-5 6-3-1-5-3-5-6V4z'),
      ofRows(lists.CONSUMERS, 'M8 2a3 3 0 100 6 3 3 0 000-6zM2.5 14c1-5 10-5 11 0'),
      ofRows(lists.MANAGED, 'M3 4l4 4-4 4M8 12h5'),
    ],
  ],
];
