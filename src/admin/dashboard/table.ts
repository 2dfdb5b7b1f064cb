// A table of any length, of which only the visible rows are in the document.
import type { Row } from '../control/views.ts';
import { type Child, el, fill } from './dom.ts';

export interface Column<R> {
  title: string;
  /** The column's CSS grid track size. */
  width: string;
  cell(row: R): Child[];
}

const ROW_HEIGHT = 52;
const HEADING_HEIGHT = 36;
const SPARE_ROWS = 6;

export const keyOf = ({ kind, id }: Row): string => `${kind}/${id}`;

export class Table<R extends Row> {
  readonly element: HTMLElement;
  readonly #columns: readonly Column<R>[];
  readonly #onOpen: (row: R) => void;
  readonly #body = el('div', { class: 'rows', role: 'rowgroup' });
  readonly #empty = el('p', 'empty');
  readonly #drawn = new Map<number, HTMLElement>();
  #rows: readonly R[] = [];
  #active = 0;
  #selected: string | undefined;

  constructor(label: string, columns: readonly Column<R>[], onOpen: (row: R) => void) {
    this.#columns = columns;
    this.#onOpen = onOpen;
    const titles = columns.map(({ title }) => el('div', { class: 'cell', role: 'columnheader' }, title));
    const heading = el('div', { class: 'row heading', role: 'row', 'aria-rowindex': 1 }, ...titles);
    const attributes = { class: 'grid card', role: 'grid', tabindex: 0, 'aria-label': label };
    this.element = el('div', attributes, heading, this.#body, this.#empty);
    this.element.style.setProperty('--columns', columns.map(({ width }) => width).join(' '));
    this.element.addEventListener('scroll', () => this.#draw());
    this.element.addEventListener('keydown', (event) => this.#onKey(event));
    new ResizeObserver(() => this.#draw()).observe(this.element);
  }

  show(rows: readonly R[], whenEmpty: string): void {
    const active = this.#rows[this.#active];
    this.#active = Math.max(active ? rows.findIndex((row) => keyOf(row) === keyOf(active)) : 0, 0);
    this.#rows = rows;
    this.element.setAttribute('aria-rowcount', String(rows.length + 1));
    this.#body.style.height = `${rows.length * ROW_HEIGHT}px`;
    fill(this.#empty, whenEmpty).hidden = rows.length > 0;
    this.#drawn.clear();
    fill(this.#body);
    this.#draw();
  }

  select(key: string | undefined): void {
    this.#selected = key;
    this.#draw();
  }

  rewind(): void {
    this.#active = 0;
    this.element.scrollTop = 0;
    this.#draw();
  }

  #draw(): void {
    const { scrollTop, clientHeight } = this.element;
    const first = Math.max(Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS, 0);
    const end = Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS;
    for (const [index, element] of this.#drawn) {
      if (index >= first && index < end) continue;
      element.remove();
      this.#drawn.delete(index);
    }
    // Rows stay in document order, for screen readers, and none is moved while the pointer is on it.
    let previous: HTMLElement | undefined;
    for (const [offset, row] of this.#rows.slice(first, end).entries()) {
      const index = first + offset;
      const element = this.#drawn.get(index) ?? this.#render(row, index);
      if (!this.#drawn.has(index))
        this.#body.insertBefore(element, previous ? previous.nextSibling : this.#body.firstChild);
      this.#drawn.set(index, element);
      element.classList.toggle('active', index === this.#active);
      element.setAttribute('aria-selected', String(keyOf(row) === this.#selected));
      previous = element;
    }
    if (this.#drawn.has(this.#active)) this.element.setAttribute('aria-activedescendant', `row-${this.#active}`);
    else this.element.removeAttribute('aria-activedescendant');
  }

  #render(row: R, index: number): HTMLElement {
    const cells = this.#columns.map(({ cell }) => el('div', { class: 'cell', role: 'gridcell' }, ...cell(row)));
    const element = el('div', { class: 'row', role: 'row', id: `row-${index}`, 'aria-rowindex': index + 2 }, ...cells);
    element.style.top = `${index * ROW_HEIGHT}px`;
    element.style.height = `${ROW_HEIGHT}px`;
    element.addEventListener('click', () => {
      this.#active = index;
      this.#onOpen(row);
    });
    return element;
  }

  #onKey(event: KeyboardEvent): void {
    const { element } = this;
    const room = element.clientHeight - HEADING_HEIGHT;
    const page = Math.max(Math.floor(room / ROW_HEIGHT), 1);
    const all = this.#rows.length;
    const steps: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: all,
      Home: -all,
    };
    const [step, row] = [steps[event.key], this.#rows[this.#active]];
    if (event.key === 'Enter' && row) this.#onOpen(row);
    if (step === undefined) return;
    event.preventDefault();
    this.#active = Math.max(Math.min(this.#active + step, all - 1), 0);
    const top = this.#active * ROW_HEIGHT;
    element.scrollTop = Math.min(Math.max(element.scrollTop, top + ROW_HEIGHT - room), top);
    this.#draw();
  }
}
