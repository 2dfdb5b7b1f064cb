import { expect, it } from 'vitest';
import { sharedStorage } from '../support/state.ts';

const notes = (store, onChange = undefined) => store.section('note', { type: 'string' }, onChange);

it('shows one replica what another keeps, and tells it of changes that are not its own', async () => {
  const storage = sharedStorage();
  const [one, other] = [await storage.openStore(), await storage.openStore()];
  const heard = [];
  const [writer, reader] = [notes(one, () => heard.push('own')), notes(other, (id) => heard.push(id))];
  writer.keep('a/b', 'first');
  await one.flush();
  expect([reader.get('a/b'), heard]).toEqual(['first', ['a/b']]);
  writer.drop('a/b');
  expect(writer.get('a/b')).toBeUndefined();
  await one.flush();
  expect([reader.get('a/b'), storage.records.size]).toEqual([undefined, 0]);
});

it('writes a record again that is removed or damaged while it is needed', async () => {
  const storage = sharedStorage();
  const store = await storage.openStore();
  notes(store).keep('a', 'value');
  await store.flush();
  const [[name, { text }]] = storage.records;
  for (const damage of [undefined, '{', text.replace('"version":1', '"version":2')]) {
    storage.put(name, damage);
    await store.flush();
    expect(storage.records.get(name).text).toBe(text);
  }
  expect(store.warnings.map(({ message }) => message)).toEqual([
    'a state record is damaged; it is not used',
    'a state record is in a later format than this Portico reads; it is not used',
  ]);
});

it('removes what nobody needs: at the start, and what another replica leaves behind', async () => {
  const storage = sharedStorage();
  async function leave(id) {
    const store = await storage.openStore();
    notes(store).keep(id, 'value');
    await store.stop();
  }
  await leave('stale');
  await leave('needed');
  const store = await storage.openStore({ timing: { sweep: 5 } });
  notes(store).keep('needed', 'value');
  store.cleanUp();
  await store.flush();
  expect([...storage.records.keys()]).toEqual([expect.stringContaining('note-needed')]);
  await leave('later');
  await expect.poll(() => [...storage.records.keys()]).toEqual([expect.stringContaining('note-needed')]);
  await store.stop();
});

it('says once that it may not write, counts what is not stored, and writes when it may', async () => {
  const storage = sharedStorage();
  storage.refusal = 'forbidden';
  const store = await storage.openStore({ timing: { retry: 5 } });
  for (const id of ['a', 'b']) notes(store).keep(id, 'value');
  await expect.poll(() => store.warnings).toMatchObject([{ cause: 'forbidden' }]);
  expect(store.unsaved).toBe(2);
  storage.refusal = undefined;
  await expect.poll(() => store.unsaved).toBe(0);
  expect([storage.records.size, store.warnings.length]).toEqual([2, 1]);
});

it('writes and removes nothing where it is not a writer', async () => {
  const storage = sharedStorage();
  storage.put('portico.state.stray', '{}');
  const store = await storage.openStore({ isWriter: false });
  notes(store).keep('a', 'value');
  store.cleanUp();
  await store.stop();
  expect([storage.writes, store.unsaved]).toEqual([1, 1]);
});

it("refuses past a namespace's bound, and still stores another's", async () => {
  const storage = sharedStorage();
  const store = await storage.openStore({ bounds: { record: 1000, namespace: 3 * 4096 } });
  for (let at = 0; at < 10; at++) notes(store).keep(`many-${at}`, 'value', 'noisy');
  notes(store).keep('small', 'value', 'quiet');
  notes(store).keep('large', 'x'.repeat(1000), 'quiet');
  await store.flush();
  expect([storage.records.size, store.unsaved, notes(store).get('small')]).toEqual([4, 8, 'value']);
  expect(new Set(store.warnings.map(({ cause }) => cause))).toEqual(
    new Set(['it would exceed the record bound of 1000 bytes', 'it would exceed the namespace bound of 12288 bytes']),
  );
});

it('encrypts values with the keyring', async () => {
  const storage = sharedStorage();
  const keys = ['a key that is long enough for this'];
  const store = await storage.openStore({ keys });
  notes(store).keep('a', 'hunter2');
  await store.stop();
  expect(JSON.stringify([...storage.records])).not.toContain('hunter2');
  expect(notes(await storage.openStore({ keys: ['a newer key, which comes first', ...keys] })).get('a')).toBe(
    'hunter2',
  );
  expect(notes(await storage.openStore()).get('a')).toBeUndefined();
});
