import { button, type Child, el, fill } from './dom.ts';
import { messageOf } from './format.ts';
import type { Tone } from './pieces.ts';

interface DialogOptions {
  title: string;
  fields: Child[];
  /** The label of the button that submits. */
  action: string;
  isWide?: boolean;
  /** The dialog closes if this resolves, and shows the error if not. */
  submit(): Promise<unknown>;
}

interface Dialog {
  /** Shows the result of validating the form. An error blocks submitting, and a warning does not. */
  judge(text: string, tone: Tone): void;
}

export function openDialog({ title, fields, action, isWide, submit }: DialogOptions): Dialog {
  const verdict = el('p', { class: 'verdict', role: 'status' });
  const proceed = el('button', { type: 'submit', class: 'primary' }, action);
  const cancel = button('Cancel', () => dialog.close());
  const buttons = el('div', 'bar', el('div', 'grow'), cancel, proceed);
  const form = el('form', {}, el('h2', {}, title), ...fields, verdict, buttons);
  const dialog = el('dialog', { class: isWide && 'wide', 'aria-label': title }, form);
  const say = (text: string, tone: Tone): void => {
    fill(verdict, text).className = `verdict ${tone}`;
  };
  let isBusy = false;
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await submit();
      dialog.close();
    } catch (error) {
      say(messageOf(error), 'bad');
    }
    isBusy = false;
  });
  dialog.addEventListener('close', () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return {
    judge(text, tone): void {
      say(text, tone);
      proceed.disabled = tone !== 'good' && tone !== 'warn';
    },
  };
}
