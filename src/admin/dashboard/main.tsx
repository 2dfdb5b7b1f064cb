// The frame around the pages.
import { render, type VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { formatCount } from './data/format.ts';
import { GatewayContext, readSnapshot, type Snapshot } from './data/gateway.ts';
import { hrefOf, useLocation } from './data/location.ts';
import { usePolling } from './data/polling.ts';
import { KeyButton } from './editor/key.tsx';
import { GROUPS, HOME, type Page } from './pages/pages.tsx';
import { Badge, PageHeader } from './parts/pieces.tsx';

function focusSearch(event: KeyboardEvent): void {
  const isTyping = event.target instanceof Element && event.target.closest('input, textarea, select, dialog');
  const search = document.querySelector<HTMLElement>('main input[type="search"]');
  if (event.key !== '/' || isTyping || !search) return;
  event.preventDefault();
  search.focus();
}

function PageLink({ page, isCurrent, snapshot }: { page: Page; isCurrent: boolean; snapshot?: Snapshot }): VNode {
  const count = snapshot && page.count?.(snapshot);
  return (
    <a href={hrefOf(page.name)} aria-current={isCurrent ? 'page' : undefined}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={page.icon} />
      </svg>
      <span class="grow">{page.title}</span>
      {count !== undefined && (
        <span class={page.name === 'problems' && count > 0 ? 'count alarm' : 'count'}>{formatCount(count)}</span>
      )}
    </a>
  );
}

function App(): VNode {
  const location = useLocation();
  const [writes, setWrites] = useState(0);
  const [canEdit, setCanEdit] = useState(false);
  const [isMenuOpen, setMenuOpen] = useState(false);
  const { value: snapshot, failure } = usePolling('', readSnapshot, writes);
  const page = GROUPS.flatMap(([, pages]) => pages).find(({ name }) => name === location.page) ?? HOME;
  const place = hrefOf(page.name, location.id);
  const main = useRef<HTMLElement>(null);
  useEffect(() => addEventListener('keydown', focusSearch), []);
  useLayoutEffect(() => {
    document.title = [location.id, page.title, 'Portico'].filter(Boolean).join(' · ');
    setMenuOpen(false);
    main.current?.focus();
    scrollTo(0, 0);
  }, [place]);
  const waiting = <Badge label={snapshot ? 'Live' : 'Connecting'} tone={snapshot ? 'good' : 'muted'} />;
  return (
    <>
      <header class={isMenuOpen ? 'side open' : 'side'}>
        <div class="brand">
          <img src="dashboard/icon.svg" alt="" width={28} height={28} />
          <span class="grow">Portico</span>
          <span role="status" title={failure}>
            {failure === undefined ? waiting : <Badge label="No answer" tone="bad" />}
          </span>
          <button type="button" class="menu" aria-expanded={isMenuOpen} onClick={() => setMenuOpen(!isMenuOpen)}>
            Menu
          </button>
        </div>
        <nav aria-label="Pages">
          {GROUPS.map(([title, pages]) => (
            <div key={title}>
              {title && <div class="group">{title}</div>}
              {pages.map((one) => (
                <PageLink key={one.name} page={one} isCurrent={one === page} snapshot={snapshot} />
              ))}
            </div>
          ))}
        </nav>
        {snapshot?.model.overview.hasAdminApi && <KeyButton canEdit={canEdit} onChange={setCanEdit} />}
      </header>
      <main ref={main} tabIndex={-1}>
        {snapshot ? (
          <GatewayContext.Provider
            key={place}
            value={{ snapshot, canEdit, refresh: () => setWrites((count) => count + 1) }}
          >
            {page.draw(location, snapshot)}
          </GatewayContext.Provider>
        ) : (
          <PageHeader title={failure ?? 'Connecting…'} />
        )}
      </main>
    </>
  );
}

render(<App />, document.body);
