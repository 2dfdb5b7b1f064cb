// Taking and forgetting the admin key.
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { callWithKey, setKey } from '../data/api.ts';
import { Dialog } from '../parts/dialog.tsx';

async function unlock(key: string): Promise<void> {
  setKey(key);
  try {
    const { role }: { role?: string } = await (await callWithKey('portico/role')).json();
    if (role === 'viewer') throw new Error('This key may only read.');
    if (role !== 'admin') throw new Error('The Admin API does not take this key from this address.');
  } catch (error) {
    setKey(undefined);
    throw error;
  }
}

export function KeyButton({ canEdit, onChange }: { canEdit: boolean; onChange(canEdit: boolean): void }): VNode {
  const [isAsking, setAsking] = useState(false);
  const input = useRef<HTMLInputElement>(null);
  function lock(): void {
    setKey(undefined);
    onChange(false);
  }
  return (
    <>
      <button type="button" class="key" onClick={canEdit ? lock : () => setAsking(true)}>
        {canEdit ? 'Lock editing' : 'Unlock editing'}
      </button>
      {isAsking && (
        <Dialog
          title="Unlock editing"
          action="Unlock"
          submit={() => unlock(input.current?.value.trim() ?? '').then(() => onChange(true))}
          onClose={() => setAsking(false)}
        >
          <p class="muted">The key stays in this page's memory, and is gone when you reload.</p>
          <label>
            Admin key
            <input ref={input} type="password" autocomplete="off" />
          </label>
        </Dialog>
      )}
    </>
  );
}
