// The frame around the pages.
import type { Overview } from '../control/views.ts';
import { button, el, fill } from './dom.ts';
import { formatCount } from './format.ts';
import { GatewayState } from './gateway-state.ts';
import { askForKey, forgetKey } from './key.ts';
import { explainPage } from './pages/explain.ts';
import { listPage } from './pages/list.ts';
import { CERTIFICATES, CONSUMERS, LISTENERS, MANAGED, PROBLEMS, ROUTES, upstreamList } from './pages/lists.ts';
import { overviewPage } from './pages/overview.ts';
import { badge, type Page } from './pieces.ts';

interface Tab {
  title: string;
  page: Page;
  counted: Exclude<keyof Overview, 'hasAdminApi'> | undefined;
  link: HTMLAnchorElement;
  count: HTMLElement;
}

function tab(title: string, page: Page, counted?: Tab['counted']): Tab {
  const count = el('span', 'count');
  return {
    title,
    page,
    counted,
    count,
    link: el('a', { href: `#${title.toLowerCase().replace(' ', '-')}` }, title, count),
  };
}

const gateway = new GatewayState();
const home = tab('Overview', overviewPage(gateway));
const tabs = [
  home,
  tab('Routes', listPage(gateway, ROUTES), 'routes'),
  tab('Listeners', listPage(gateway, LISTENERS), 'listeners'),
  tab('Upstreams', listPage(gateway, upstreamList(gateway)), 'upstreams'),
  tab('Consumers', listPage(gateway, CONSUMERS), 'consumers'),
  tab('Certificates', listPage(gateway, CERTIFICATES), 'certificates'),
  tab('Problems', listPage(gateway, PROBLEMS), 'troubled'),
  tab('Explain', explainPage()),
  tab('Admin API', listPage(gateway, MANAGED), 'managed'),
];
const main = el('main', { tabindex: -1 });
const connection = el('div', { role: 'status' });
const keyButton = button('', () => (gateway.canEdit ? forgetKey(gateway) : askForKey(gateway)));
let current = home;

function update(): void {
  const { overview, failure, canEdit } = gateway;
  for (const { count, counted } of tabs) fill(count, overview && counted && formatCount(overview[counted].length));
  const waiting = overview ? badge('Live', 'good') : badge('Connecting', 'muted');
  const state = failure === undefined ? waiting : badge('No answer, retrying', 'bad');
  if (state.textContent !== connection.textContent) fill(connection, state).title = failure ?? '';
  fill(keyButton, canEdit ? 'Lock editing' : 'Unlock editing').hidden = !overview?.hasAdminApi;
  current.page.update();
}

function navigate(): void {
  current = tabs.find(({ link }) => link.hash === location.hash) ?? home;
  for (const { link } of tabs) link.ariaCurrent = link === current.link ? 'page' : null;
  document.title = `${current.title} · Portico`;
  fill(main, current.page.element);
  update();
}

function focusSearch(event: KeyboardEvent): void {
  const isTyping = event.target instanceof Element && event.target.closest('input, textarea, select, dialog');
  const search = main.querySelector<HTMLElement>('input[type="search"]');
  if (event.key !== '/' || isTyping || !search) return;
  event.preventDefault();
  search.focus();
}

const brand = el('div', 'brand', el('img', { src: 'dashboard/icon.svg', alt: '', width: 28, height: 28 }), 'Portico');
const navigation = el('nav', { 'aria-label': 'Pages' }, ...tabs.map(({ link }) => link));
fill(document.body, el('header', 'side', brand, navigation, el('div', 'foot', keyButton, connection)), main);
addEventListener('hashchange', () => {
  navigate();
  main.focus();
});
addEventListener('keydown', focusSearch);
gateway.onChange = update;
navigate();
void gateway.poll();
