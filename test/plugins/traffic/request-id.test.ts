import { describe, expect, it } from 'vitest';
import { ksuid, uuidv7 } from '../../../src/plugins/traffic/request-id/ids.ts';
import { startRoute } from '../../support/gateway.ts';
import { stopClock, times } from './support.ts';

const uuid = (version) => new RegExp(`^[0-9a-f]{8}-[0-9a-f]{4}-${version}[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`);

describe('request-id', () => {
  it.each([
    [{}, uuid(4)],
    [{ algorithm: 'uuidv7' }, uuid(7)],
    [{ algorithm: 'nanoid' }, /^[\w-]{21}$/],
    [{ algorithm: 'ksuid' }, /^[0-9A-Za-z]{27}$/],
    [{ algorithm: 'range_id' }, /^[0-9A-Za-z]{16}$/],
    [{ algorithm: 'range_id', range_id: { length: 30, char_set: 'uvwxyz' } }, /^[u-z]{30}$/],
  ])('gives both sides one new id with %j', async (config, shape) => {
    const gateway = await startRoute({ 'request-id': config });
    const first = (await gateway.send({ headers: { 'x-request-id': '' } })).headers['x-request-id'];
    expect(first).toMatch(shape);
    expect(gateway.backend.last().headers['x-request-id']).toBe(first);
    expect((await gateway.send()).headers['x-request-id']).not.toBe(first);
  });

  it("keeps the client's id and the backend's, and can keep its own from the client", async () => {
    const gateway = await startRoute({ 'request-id': { header_name: 'Trace' } });
    expect((await gateway.send({ headers: { trace: 'mine' } })).headers.trace).toBe('mine');
    gateway.backend.answer = { headers: { trace: 'theirs' } };
    expect((await gateway.send()).headers.trace).toBe('theirs');
    const quiet = await startRoute({ 'request-id': { include_in_response: false } });
    expect((await quiet.send()).headers['x-request-id']).toBeUndefined();
    expect(quiet.backend.last().headers['x-request-id']).toMatch(uuid(4));
  });

  it('puts the time first in uuidv7 and ksuid', () => {
    const pass = stopClock();
    pass(86_400);
    const ids = times(5000).map(uuidv7);
    expect(ids).toEqual([...new Set(ids)].sort());
    expect(Number.parseInt(ids[0].replace('-', '').slice(0, 12), 16)).toBe(Date.now());
    const digits = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
    const value = [...ksuid()].reduce((sum, digit) => sum * 62n + BigInt(digits.indexOf(digit)), 0n);
    expect(Number(value >> 128n) + 1_400_000_000).toBe(Date.now() / 1000);
  });
});
