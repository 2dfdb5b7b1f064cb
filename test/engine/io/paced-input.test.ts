import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PacedInput } from '../../../src/engine/io/paced-input.ts';

/** A connection whose events wait in the system while it is not read. */
function connection() {
  const state = { inSystem: 0, held: 0, reads: 0, writes: [], isReading: true, places: 0 };
  const serveInput = () => {
    if (state.held === 0) return false;
    state.writes.push(state.held);
    state.held = 0;
    return true;
  };
  const paced = new PacedInput(
    {
      serveInput,
      updateReading() {
        state.isReading = !paced.isUnread;
      },
    },
    () => state.places++,
  );
  paced.start();
  const take = (events) => {
    state.held += events;
    state.reads++;
    if (paced.isOn) paced.onRead();
    else serveInput();
  };
  const poll = () => {
    const { inSystem, isReading } = state;
    if (!isReading || inSystem === 0) return;
    state.inSystem = 0;
    take(inSystem);
  };
  const turn = (hasWaitedLong) => {
    if (state.places === 0) return;
    state.places--;
    paced.onTurn(hasWaitedLong);
    poll();
    paced.onTurnOver();
  };
  const steps = {
    event() {
      state.inSystem++;
      poll();
    },
    readOnItsWay: () => take(1),
    soonTurn: () => turn(false),
    lateTurn: () => turn(true),
    start: () => paced.start(),
    stop() {
      paced.stop();
      poll();
    },
  };
  const run = (...names) => {
    for (const name of names) steps[name]();
  };
  return { state, paced, run, names: Object.keys(steps) };
}

test('while turns come soon, each event is read as it comes', () => {
  const { state, run } = connection();
  run('event', 'soonTurn', 'event', 'event', 'soonTurn');
  expect(state).toMatchObject({ reads: 3, writes: [1, 2], isReading: true, places: 0 });
});

test('on a full core, the events of a wait take one read and one write, until turns come soon again', () => {
  const { state, run } = connection();
  run('event', 'lateTurn', 'event', 'event', 'event', 'lateTurn', 'event', 'event', 'soonTurn');
  expect(state).toMatchObject({ reads: 3, writes: [1, 3, 2], isReading: true, places: 0 });
});

test('a stream that had nothing at its turn leaves the backlog, and joins it with its next event', () => {
  const { state, run } = connection();
  run('event', 'lateTurn', 'lateTurn');
  expect(state).toMatchObject({ isReading: true, places: 0 });
  run('event');
  expect(state).toMatchObject({ writes: [1], places: 1 });
});

test('whatever happens, it has one place at most, is read unless it is paced, and loses nothing', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...connection().names), { maxLength: 40, size: 'max' }), (names) => {
      const { state, paced, run } = connection();
      for (const name of names) {
        run(name);
        expect(state.places).toBeLessThan(2);
        expect(state.isReading || paced.isOn).toBe(true);
      }
      run('soonTurn');
      const sent = names.filter((name) => name === 'event' || name === 'readOnItsWay').length;
      expect([state.writes.reduce((sum, events) => sum + events, 0), state.isReading]).toEqual([sent, true]);
    }),
  );
});
