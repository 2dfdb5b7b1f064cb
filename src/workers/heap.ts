/**
 * Collects all of this thread's garbage and shrinks its heap, which loading a large table leaves at twice what it
 * needs. It stops the thread meanwhile, so a serving thread calls it only before it listens.
 */
export async function shrinkHeap(): Promise<void> {
  if (!process.features.inspector) return;
  // Only the inspector can ask V8 to give memory back. A session within the process opens no port.
  const { Session } = await import('node:inspector');
  const session = new Session();
  session.connect();
  await new Promise((resolve) => session.post('HeapProfiler.collectGarbage', resolve));
  // Disconnecting from within the session's own callback would deadlock.
  await new Promise(setImmediate);
  session.disconnect();
}
