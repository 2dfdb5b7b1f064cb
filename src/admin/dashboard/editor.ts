// Creating, editing and deleting the Admin API's objects.
import { type Fields, read, remove, type Stored, type Target, TEMPLATES, validate, write } from './admin-objects.ts';
import { openDialog } from './dialog.ts';
import { el, labelled, select } from './dom.ts';
import { messageOf } from './format.ts';
import type { GatewayState } from './gateway-state.ts';

const TYPING_PAUSE = 250;

const asText = (fields: Fields | undefined): string => JSON.stringify(fields, undefined, 2);
const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function parseFields(text: string): Fields {
  const value: unknown = JSON.parse(text);
  if (!isFields(value)) throw new Error('It must be a JSON object.');
  return value;
}

function openEditor(gateway: GatewayState, start: Target, stored: Stored | undefined): void {
  const kind = select(Object.keys(TEMPLATES));
  const id = el('input', { value: start.id, spellcheck: 'false', autocomplete: 'off', autofocus: !stored });
  const text = el('textarea', { rows: 18, spellcheck: 'false', autofocus: stored !== undefined });
  kind.value = start.kind;
  text.value = asText(stored?.fields ?? TEMPLATES[start.kind]);
  kind.disabled = id.disabled = stored !== undefined;
  const target = (): Target => ({ kind: kind.value, id: id.value.trim() });
  const dialog = openDialog({
    title: stored ? `Edit ${start.kind}/${start.id}` : 'New object',
    isWide: true,
    fields: [
      el('div', 'bar', labelled('Kind', kind), el('div', 'grow', labelled('Id', id))),
      labelled('Fields, as JSON', text),
      text.value.includes('[redacted]') &&
        el('p', 'muted small', 'A secret that you leave as [redacted] keeps its value.'),
    ],
    action: 'Save',
    submit: () => write(target(), parseFields(text.value), stored).then(() => gateway.refresh()),
  });

  let edits = 0;
  async function check(edit: number): Promise<void> {
    try {
      const warnings = edit === edits ? await validate(target(), parseFields(text.value)) : [];
      if (edit !== edits) return;
      if (warnings.length === 0) dialog.judge('Valid', 'good');
      else dialog.judge(`Valid, but ${warnings.join('; ')}`, 'warn');
    } catch (error) {
      if (edit === edits) dialog.judge(messageOf(error), id.value === '' ? 'muted' : 'bad');
    }
  }
  function onEdit(): void {
    const edit = ++edits;
    dialog.judge('Checking…', 'muted');
    setTimeout(() => check(edit), TYPING_PAUSE);
  }
  let template = text.value;
  kind.addEventListener('input', () => {
    const isUntouched = text.value === template;
    template = asText(TEMPLATES[kind.value]);
    if (isUntouched) text.value = template;
  });
  for (const control of [kind, id, text]) control.addEventListener('input', onEdit);
  onEdit();
}

export function createObject(gateway: GatewayState, kind: string): void {
  openEditor(gateway, { kind, id: '' }, undefined);
}

export async function editObject(gateway: GatewayState, target: Target): Promise<void> {
  const stored = await read(target);
  if (!stored) throw new Error('It no longer exists.');
  openEditor(gateway, target, stored);
}

export function deleteObject(gateway: GatewayState, target: Target): void {
  openDialog({
    title: `Delete ${target.kind}/${target.id}?`,
    fields: [el('p', 'muted', 'Every replica stops serving it. This cannot be undone.')],
    action: 'Delete',
    submit: () => remove(target).then(() => gateway.refresh()),
  });
}
