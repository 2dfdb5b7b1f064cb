import { describe, expect, it } from 'vitest';
import { KINDS } from '../../../src/kinds/index.ts';
import { backendRefs, gateway, gatewayClass, httpRoute, listener } from '../../support/gateway-api.ts';
import { service } from '../../support/objects.ts';
import { startReconciler } from '../../support/reconciler.ts';

const edge = gateway('edge', [listener('http')]);
const brief = (conditions) => conditions.map(({ type, status, reason }) => `${type} ${status} ${reason}`);

function statusOf(object) {
  const { problems, facts, servesLastGood } = startReconciler([gatewayClass(), edge, service('web'), object]).report(
    object,
  );
  const state = { uid: 'u', generation: 2, problems, facts, servesLastGood };
  const updater = KINDS[object.kind].status.createUpdater({ dropsObservedGeneration: false });
  return {
    patch: (present, isReleased = false) => updater.patch(present, { state, isReleased }),
    written: (stored) => updater.onWritten(stored, { state, isReleased: false }),
  };
}

describe('a route', () => {
  const theirs = { controllerName: 'other.test/controller', parentRef: { name: 'edge' }, conditions: [] };

  it("replaces and takes back its own entries, and keeps other controllers'", () => {
    const { patch } = statusOf(httpRoute('site'));
    const stale = { controllerName: 'portico.dev/gateway-controller', parentRef: { name: 'former' }, conditions: [] };
    const status = patch({ parents: [stale, theirs] });
    expect(status.parents).toMatchObject([theirs, { parentRef: { name: 'edge', kind: 'Gateway' } }]);
    expect(patch({ parents: status.parents.toReversed() })).toBeUndefined();
    expect(patch(status, true)).toEqual({ parents: [theirs] });
  });

  it.each([
    [
      [{ backendRefs }],
      ['Accepted True Accepted', 'ResolvedRefs True ResolvedRefs', 'PartiallyInvalid True UnsupportedValue'],
    ],
    [[], ['Accepted False UnsupportedValue', 'ResolvedRefs True ResolvedRefs']],
  ])('with a bad rule beside %j', (others, wanted) => {
    const { patch } = statusOf(httpRoute('site', [{ matches: [{ path: { value: 'relative' } }] }, ...others]));
    expect(brief(patch(undefined).parents[0].conditions)).toEqual(wanted);
  });
});

describe('a Gateway', () => {
  it("replaces the CRD's pending conditions, and keeps others'", () => {
    const { patch } = statusOf(edge);
    const present = [
      { type: 'Programmed', status: 'Unknown', reason: 'Pending' },
      { type: 'Audited', status: 'True', reason: 'Yes' },
    ];
    const status = patch({ conditions: present });
    expect(brief(status.conditions)).toEqual([
      'Accepted True Accepted',
      'Programmed True Programmed',
      'ResolvedRefs True ResolvedRefs',
      'Audited True Yes',
    ]);
    expect(patch(status)).toBeUndefined();
  });

  it('takes its status back unless another controller has written', () => {
    const { patch } = statusOf(edge);
    expect(patch(patch(undefined), true)).toMatchObject({
      addresses: null,
      listeners: null,
      conditions: [{ reason: 'Pending' }, { reason: 'Pending' }],
    });
    expect(patch({ conditions: [{ type: 'Accepted', status: 'True', reason: 'Theirs' }] }, true)).toBeUndefined();
  });

  it('does not keep writing a field that an older CRD drops', () => {
    const { patch, written } = statusOf(edge);
    const { attachedListenerSets, ...stored } = patch(undefined);
    expect(patch(stored)).toBeDefined();
    written(stored);
    expect(patch(stored)).toBeUndefined();
  });
});
