import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../data/format.ts';
import type { Parent } from './pieces.tsx';

interface DialogProps extends Parent {
  title: string;
  size?: 'wide' | 'full';
  action: string;
  isBlocked?: boolean;
  /** Escape then leaves it open, so that a stray key loses no work. */
  hasChanges?: boolean;
  /** Shown beside the buttons. */
  status?: ComponentChildren;
  /** The dialog closes unless this throws. */
  submit(): Promise<unknown>;
  onClose(): void;
}

export function Dialog({
  title,
  size,
  action,
  isBlocked,
  hasChanges,
  status,
  submit,
  onClose,
  children,
}: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const [failure, setFailure] = useState<string>();
  const [isBusy, setBusy] = useState(false);
  useLayoutEffect(() => element.current?.showModal(), []);
  async function onSubmit(event: Event): Promise<void> {
    event.preventDefault();
    setBusy(true);
    await submit().then(
      () => element.current?.close(),
      (error) => setFailure(messageOf(error)),
    );
    setBusy(false);
  }
  return (
    <dialog
      ref={element}
      class={size}
      aria-label={title}
      onClose={onClose}
      onCancel={(event) => hasChanges && event.preventDefault()}
    >
      <form noValidate onSubmit={onSubmit} onInput={() => setFailure(undefined)}>
        <h2>{title}</h2>
        <div class="dialog-body">{children}</div>
        <div class="bar">
          <div class="grow verdict" role="status">
            {failure === undefined ? status : <span class="bad">{failure}</span>}
          </div>
          <button type="button" onClick={() => element.current?.close()}>
            Cancel
          </button>
          <button type="submit" class="primary" disabled={isBlocked || isBusy}>
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}
