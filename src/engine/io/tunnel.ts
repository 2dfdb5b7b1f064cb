import type { Duplex } from 'node:stream';

/**
 * Joins two connections, with backpressure, until both have closed. An end is passed on, and a failure cuts both.
 * What `a` sends goes through `filter`, if there is one.
 */
export function tunnel(a: Duplex, b: Duplex, onActivity: () => void, onClosed: () => void, filter?: Duplex): void {
  let open = 2;
  const join = (from: Duplex, to: Duplex, first: Duplex): void => {
    const onClose = (): void => {
      // What `from` sent before a clean end may still be on its way out.
      if (from.readableEnded) to.end(() => to.destroy());
      else to.destroy();
      if (--open === 0) onClosed();
    };
    from.on('error', () => to.destroy());
    if (from.destroyed) queueMicrotask(onClose);
    else from.on('data', onActivity).on('close', onClose).pipe(first);
  };
  filter?.pipe(b);
  join(a, b, filter ?? b);
  join(b, a, a);
}
