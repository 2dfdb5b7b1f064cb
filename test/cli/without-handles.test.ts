import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';

const REFUSE = `process.binding = () => { console.error('refused'); throw new Error('there is no such binding'); };`;

it('serves through streams on a Node whose handles cannot be reached', async () => {
  const backend = await startBackend(({ body }) => ({ body }));
  const portico = await startPortico({
    documents: { routes: [{ id: 'r', uri: '/*', upstream: backend.upstream }] },
    args: ['--https', '127.0.0.1:0'],
    env: { NODE_OPTIONS: `--require ${join(scratchFolder({ 'refuse.cjs': REFUSE }), 'refuse.cjs')}` },
  });
  await expect.poll(() => portico.logged('a worker printed')).toMatchObject([{ text: 'refused' }]);
  for (const tls of [undefined, {}]) {
    for (const body of ['small', 'large'.repeat(400_000)])
      expect((await portico.send({ method: 'POST', body, tls })).body === body).toBe(true);
  }
});
