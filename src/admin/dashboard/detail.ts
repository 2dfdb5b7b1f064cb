// The panel beside a table: one row's source, problems, backends and configuration.
import type { Detail, Row } from '../control/views.ts';
import { canDisable, setEnabled } from './admin-objects.ts';
import { ask } from './api.ts';
import { button, type Child, el, fill } from './dom.ts';
import { deleteObject, editObject } from './editor.ts';
import { formatPlace, formatSource, messageOf } from './format.ts';
import type { GatewayState } from './gateway-state.ts';
import { backendBlock, note, problemList, statusBadge } from './pieces.ts';
import { keyOf } from './table.ts';

const section = (title: string, ...children: Child[]): HTMLElement =>
  el('section', 'stack', el('h3', {}, title), ...children);

function describe({ source, problems, backends, value }: Detail): Child[] {
  return [
    section('Source', el('div', {}, formatSource(source), note(formatPlace(source)))),
    problems.length > 0 && section('Problems', problemList(problems)),
    backends.length > 0 && section('Backends', ...backends.map(backendBlock)),
    value !== undefined && section('As served', el('pre', {}, JSON.stringify(value, undefined, 2))),
  ];
}

export class DetailPanel {
  readonly element = el('aside', { class: 'detail card padded', 'aria-label': 'Details', tabindex: -1, hidden: true });
  row: Row | undefined;
  readonly #gateway: GatewayState;
  // These stay in place, so that a poll takes neither the focus nor a selection away.
  readonly #title = el('h2', 'grow');
  readonly #status = el('span');
  readonly #failure = el('p', { class: 'verdict bad', role: 'alert' });
  readonly #body = el('div', 'stack sections');
  readonly #toggle = button('', () => this.#act((row) => this.#flip(row)));
  readonly #actions: HTMLElement;
  #shown = '';

  constructor(gateway: GatewayState, onClose: () => void) {
    this.#gateway = gateway;
    const edit = button('Edit', () => this.#act((row) => editObject(gateway, targetOf(row))));
    const remove = button('Delete', () => this.#act((row) => deleteObject(gateway, targetOf(row))), 'danger');
    this.#actions = el('span', 'bar', edit, this.#toggle, remove);
    const head = el('div', 'bar', this.#title, button('Close', onClose));
    const controls = el('div', 'bar', el('div', 'grow', this.#status), this.#actions);
    fill(this.element, el('div', 'stack', head, controls, this.#failure), this.#body);
  }

  /** With the same row, it brings the panel up to date. With none, it hides it. */
  show(row: Row | undefined): void {
    if (!row || !this.row || keyOf(row) !== keyOf(this.row)) {
      this.#shown = '';
      fill(this.#body);
      fill(this.#failure);
    }
    this.row = row;
    this.element.hidden = !row;
    if (!row) return;
    if (this.#title.textContent !== row.name) fill(this.#title, row.name);
    fill(this.#status, statusBadge(row.status));
    this.#actions.hidden = !(row.source.managed && this.#gateway.canEdit);
    this.#toggle.hidden = !canDisable(targetOf(row));
    fill(this.#toggle, row.status === 'disabled' ? 'Enable' : 'Disable');
    void this.#load(row);
  }

  async #load(row: Row): Promise<void> {
    const query = new URLSearchParams({ kind: row.kind, id: row.id });
    const detail = await ask<Detail>(`portico/detail?${query}`).catch(messageOf);
    const text = JSON.stringify(detail);
    if (this.row !== row || text === this.#shown) return;
    this.#shown = text;
    fill(this.#body, ...(typeof detail === 'string' ? [el('p', 'bad', detail)] : describe(detail)));
  }

  async #flip(row: Row): Promise<void> {
    await setEnabled(targetOf(row), row.status === 'disabled');
    await this.#gateway.refresh();
  }

  async #act(action: (row: Row) => unknown): Promise<void> {
    fill(this.#failure);
    try {
      if (this.row) await action(this.row);
    } catch (error) {
      fill(this.#failure, messageOf(error));
    }
  }
}

function targetOf({ source }: Row): { kind: string; id: string } {
  return { kind: source.kind, id: source.name };
}
