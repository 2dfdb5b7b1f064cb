import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { MANIFEST_KINDS, type Manifest } from '../../control/views.ts';
import { ask } from '../data/api.ts';
import { usePolling } from '../data/polling.ts';
import { Dialog } from '../parts/dialog.tsx';

async function copy(text: string): Promise<void> {
  // Browsers offer the clipboard only to HTTPS and localhost.
  if (!isSecureContext) throw new Error('This address may not use the clipboard. Select the text and copy it.');
  await navigator.clipboard.writeText(text);
}

function ManifestDialog({ id, onClose }: { id: string; onClose(): void }): VNode {
  const [kind, setKind] = useState<string>(MANIFEST_KINDS[0]);
  const { value, failure } = usePolling(kind, () =>
    ask<Manifest>('portico/manifest', { method: 'POST', body: { id, kind } }),
  );
  return (
    <Dialog
      title="Copy as manifest"
      size="wide"
      action="Copy"
      isBlocked={!value}
      status={failure}
      submit={() => copy(value?.yaml ?? '')}
      onClose={onClose}
    >
      <div class="bar">
        {MANIFEST_KINDS.map((one) => (
          <button type="button" key={one} aria-pressed={one === kind} onClick={() => setKind(one)}>
            {one}
          </button>
        ))}
      </div>
      <ul class="warn notes">
        {value?.notes.map((note) => (
          <li key={note}>{note}</li>
        ))}
      </ul>
      <textarea aria-label="Manifest" readOnly rows={22} value={value?.yaml ?? ''} />
    </Dialog>
  );
}

export function ManifestButton({ id }: { id: string }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Copy as manifest
      </button>
      {isOpen && <ManifestDialog id={id} onClose={() => setOpen(false)} />}
    </>
  );
}
