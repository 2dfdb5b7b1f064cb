// The buttons that write. They show only while editing is unlocked.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Row } from '../../control/views.ts';
import { messageOf, singular } from '../data/format.ts';
import { useGateway } from '../data/gateway.ts';
import { hrefOf } from '../data/location.ts';
import { Dialog } from '../parts/dialog.tsx';
import { canDisable, read, remove, type Stored, setEnabled } from './admin-objects.ts';
import { Editor } from './editor.tsx';

export function NewButton({ kind }: { kind: string }): VNode | null {
  const [isOpen, setOpen] = useState(false);
  if (!useGateway().canEdit) return null;
  return (
    <>
      <button type="button" class="primary" onClick={() => setOpen(true)}>
        New
      </button>
      {isOpen && <Editor start={{ kind, id: '' }} onClose={() => setOpen(false)} />}
    </>
  );
}

/** `page` is the list to go to once the row is deleted. */
export function EditButtons({ row, page }: { row: Row; page: string }): VNode | null {
  const { canEdit, refresh } = useGateway();
  const [stored, setStored] = useState<Stored>();
  const [isDeleting, setDeleting] = useState(false);
  const [failure, setFailure] = useState<string>();
  if (!canEdit || !row.source.managed) return null;
  const target = { kind: row.source.kind, id: row.source.name };
  const isDisabled = row.status === 'disabled';
  const attempt = (action: Promise<unknown>): Promise<void> =>
    action.then(
      () => setFailure(undefined),
      (error) => setFailure(messageOf(error)),
    );
  async function edit(): Promise<void> {
    const found = await read(target);
    if (!found) throw new Error('It no longer exists.');
    setStored(found);
  }
  async function removeAndLeave(): Promise<void> {
    await remove(target);
    refresh();
    location.hash = hrefOf(page);
  }
  return (
    <>
      {failure && (
        <span class="bad" role="alert">
          {failure}
        </span>
      )}
      {canDisable(target) && (
        <button type="button" onClick={() => attempt(setEnabled(target, isDisabled).then(refresh))}>
          {isDisabled ? 'Enable' : 'Disable'}
        </button>
      )}
      <button type="button" class="danger" onClick={() => setDeleting(true)}>
        Delete
      </button>
      <button type="button" class="primary" onClick={() => attempt(edit())}>
        Edit
      </button>
      {stored && <Editor start={target} stored={stored} onClose={() => setStored(undefined)} />}
      {isDeleting && (
        <Dialog
          title={`Delete the ${singular(target.kind)} ${target.id}?`}
          action="Delete"
          submit={removeAndLeave}
          onClose={() => setDeleting(false)}
        >
          <p class="muted">Every replica stops serving it. This cannot be undone.</p>
        </Dialog>
      )}
    </>
  );
}
