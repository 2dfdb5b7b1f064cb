import { expect, it, vi } from 'vitest';
import { MetricRegistry, mergeSnapshots } from '../../../src/engine/state/metric-registry.ts';

it('adds threads up', () => {
  const snapshots = [1, 5].map((value) => {
    const metrics = new MetricRegistry();
    const hits = metrics.counter({ name: 'hits', help: '', labels: ['a', 'b'] });
    hits.series('x', 'y').value += value;
    hits.series('xy', '').value++;
    metrics.gauge({ name: 'routes', help: '', merge: 'max' }).series().value = value;
    metrics
      .histogram({ name: 'ms', help: '', buckets: [2, 1] })
      .series()
      .observe(value);
    return metrics.snapshot();
  });
  const before = structuredClone(snapshots);
  expect(mergeSnapshots(snapshots)).toMatchObject([
    { series: [{ labelValues: ['x', 'y'], value: 6 }, { value: 2 }] },
    { series: [{ value: 5 }] },
    { buckets: [1, 2], series: [{ value: 6, counts: [1, 0, 1] }] },
  ]);
  expect(snapshots).toEqual(before);
});

it('bounds a family, and has room again after a removal', () => {
  const metrics = new MetricRegistry();
  const family = metrics.counter({ name: 'hits', help: '', labels: ['id'] });
  for (let id = 0; id < 50_003; id++) family.series(`${id}`).value++;
  family.remove(([id]) => id !== 'other');
  family.series('new').value++;
  expect(metrics.snapshot()[0]?.series).toMatchObject([{ labelValues: ['other'], value: 3 }, { labelValues: ['new'] }]);
});

it('runs every hook though one throws', () => {
  const onError = vi.fn();
  const metrics = new MetricRegistry(onError);
  const cancel = metrics.beforeScrape(() => JSON.parse('{'));
  metrics.beforeScrape(() => metrics.gauge({ name: 'scrapes', help: '' }).series().value++);
  metrics.snapshot();
  cancel();
  expect(metrics.snapshot()[0]?.series[0]?.value).toBe(2);
  expect(onError).toHaveBeenCalledOnce();
});

it('refuses what would break a scrape', () => {
  const metrics = new MetricRegistry();
  expect(() => metrics.counter({ name: 'a', help: '' }).series('extra')).toThrow('takes 0 label values');
  expect(() => metrics.gauge({ name: 'a', help: '' })).toThrow('already exists');
  expect(() => metrics.gauge({ name: 'b', help: '', labels: ['x-y'] })).toThrow('"x-y" is not a valid name');
});
