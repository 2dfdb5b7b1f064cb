import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BodyQueue } from '../../../src/engine/io/body.ts';
import { StreamedBody } from '../../../src/engine/proxy/request-body.ts';
import { Upload } from '../../../src/engine/proxy/upload.ts';
import { HeldBody } from '../../../src/sdk/held-body.ts';

const step = fc.oneof(
  fc.record({ push: fc.string() }),
  fc.record({ hasRoom: fc.boolean() }),
  fc.constant({ resume: true }),
  fc.constant({ retry: true }),
);

test('the last attempt gets the whole body in order, and nothing while it is paused', () => {
  fc.assert(
    fc.property(fc.array(step, { size: 'medium' }), fc.string(), (steps, last) => {
      const queue = new BodyQueue(() => {});
      const body = new StreamedBody(queue);
      let hasRoom = true;
      function attempt() {
        const state = { upload: new Upload(body, Number.POSITIVE_INFINITY), text: '', ends: 0, isPaused: false };
        state.upload.start({
          onBodyData(chunk) {
            expect([state.isPaused, chunk.length > 0, state.ends]).toEqual([false, true, 0]);
            state.text += chunk;
            state.isPaused = !hasRoom;
            return hasRoom;
          },
          onBodyEnd(chunk) {
            state.text += chunk ?? '';
            state.ends++;
          },
        });
        return state;
      }
      let current = attempt();
      const resume = () => {
        current.isPaused = false;
        current.upload.resume();
      };
      for (const one of steps) {
        hasRoom = one.hasRoom ?? hasRoom;
        if (one.push !== undefined) queue.push(Buffer.from(one.push));
        if (one.resume) resume();
        if (one.retry) current.upload.discard();
        if (one.retry) current = attempt();
      }
      queue.end(Buffer.from(last));
      hasRoom = true;
      resume();
      expect([current.text, current.ends]).toEqual([steps.map(({ push = '' }) => push).join('') + last, 1]);
    }),
  );
});

test('a body that comes a byte at a time pays for its pieces until it is whole', async () => {
  const held = [];
  const charge = { checkRoomFor: () => {}, hold: (bytes) => held.push(bytes) };
  const queue = new BodyQueue(() => {});
  for (let at = 0; at < 100; at++) queue.push(Buffer.from('a'));
  queue.end();
  await new StreamedBody(queue, { chargeBody: () => charge }).collect(1000, 60_000);
  expect(held.slice(-2)).toEqual([HeldBody.costOf(100, 100), 100]);
});
