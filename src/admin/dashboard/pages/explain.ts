import type { MissKind, TracedRoute } from '../../../engine/explain/trace.ts';
import type { Explanation } from '../../control/views.ts';
import { ask } from '../api.ts';
import { type Child, el, fill, labelled, select } from '../dom.ts';
import { messageOf } from '../format.ts';
import { backendBlock, badge, items, note, type Page, problemList, sourceLine } from '../pieces.ts';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE', 'PURGE'];
const VERDICTS: Record<MissKind, string> = {
  condition: 'Condition',
  outranked: 'Outranked',
  disabled: 'Disabled',
  withheld: 'Rejected',
  'other-path': 'Other path',
  'other-host': 'Other host',
};

const card = (title: string, ...children: Child[]): HTMLElement =>
  el('section', { class: 'card padded stack', 'aria-label': title }, el('h3', {}, title), ...children);

const matchOf = ({ host, path, priority }: TracedRoute): HTMLElement =>
  el('div', {}, el('code', {}, `${host || 'any host'} ${path}${priority === 0 ? '' : `, priority ${priority}`}`));

function routeCard({ route, refusal }: Explanation): HTMLElement {
  return card(
    'Route',
    refusal && el('p', 'bad strong', `Portico answers ${refusal.status}: ${refusal.cause}`),
    route && el('div', {}, el('h2', {}, route.id), matchOf(route), note(sourceLine(route.source))),
    route?.servesLastGood && el('p', 'warn', 'Its last good spec is serving.'),
    route && route.problems.length > 0 && problemList(route.problems),
  );
}

function missesCard({ misses, omittedMisses }: Explanation): Child {
  const rows = misses.map((miss): Child[] => [
    el('span', 'lead', badge(VERDICTS[miss.verdict], miss.verdict === 'outranked' ? 'muted' : 'warn')),
    el(
      'div',
      'grow',
      el('div', 'strong', miss.id),
      el('div', {}, miss.reason),
      miss.closed && el('div', 'bad', `closed: ${miss.closed}`),
      matchOf(miss),
      note(sourceLine(miss.source)),
    ),
  ]);
  return rows.length > 0 && card('Near misses', items(rows), omittedMisses > 0 && note(`and ${omittedMisses} more`));
}

function pluginsCard({ plugins }: Explanation): Child {
  const rows = plugins.map(({ name, priority, source, phases = [], skipped }, index): Child[] => [
    el('span', 'number', skipped ? '–' : String(index + 1)),
    el(
      'div',
      'grow',
      el('div', skipped ? 'muted' : 'strong', name),
      note(sourceLine(source)),
      skipped && note(`Skipped: ${skipped}`),
    ),
    note([...phases, priority].join(' · ')),
  ]);
  return rows.length > 0 && card('Plugins, in their order within each phase', items(rows));
}

function describe(explanation: Explanation): Child[] {
  const { backends, rejected } = explanation;
  const rejections = rejected.map(({ source, problems }) => el('div', {}, sourceLine(source), problemList(problems)));
  return [
    el(
      'div',
      'stack',
      routeCard(explanation),
      missesCard(explanation),
      rejected.length > 0 && card('Rejected objects', ...rejections),
    ),
    el(
      'div',
      'stack',
      pluginsCard(explanation),
      backends.length > 0 && card('Backends', ...backends.map(backendBlock)),
    ),
  ];
}

export function explainPage(): Page {
  const plain = { spellcheck: 'false', autocomplete: 'off' };
  const method = select(METHODS);
  const url = el('input', { ...plain, required: true, placeholder: 'https://shop.example.com/cart?id=1' });
  const client = el('input', { ...plain, placeholder: '127.0.0.1' });
  const headers = el('textarea', { ...plain, rows: 2, placeholder: 'Name: value' });
  const body = el('textarea', { ...plain, rows: 2 });
  const answer = el('div', { class: 'answer', 'aria-live': 'polite' });
  const form = el(
    'form',
    'card padded question',
    labelled('Method', method),
    labelled('URL', url),
    labelled('Client address', client),
    labelled('Headers, one a line', headers),
    labelled('Body', body),
    el('button', { type: 'submit', class: 'primary' }, 'Explain'),
  );
  let asked = 0;
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    const turn = ++asked;
    const question = {
      url: url.value,
      method: method.value,
      headers: headers.value.split('\n').filter((line) => line.trim() !== ''),
      body: body.value || undefined,
      client: client.value.trim() || undefined,
    };
    const shown = await ask<Explanation>('portico/explain', { method: 'POST', body: question }).then(
      describe,
      (error) => [el('p', 'bad', messageOf(error))],
    );
    if (turn === asked) fill(answer, ...shown);
  });
  const header = el(
    'header',
    'bar',
    el('h1', 'grow', 'Explain'),
    el('span', 'muted', 'No request is sent, and no plugin runs.'),
  );
  return { element: el('div', 'page', header, form, answer), update: () => {} };
}
