import { expect, it } from 'vitest';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { formatFamily } from '../../src/engine/state/metric-text.ts';

it('escapes labels, and makes buckets cumulative', () => {
  const metrics = new MetricRegistry();
  const series = metrics.histogram({ name: 't', help: 'a\nb', labels: ['r'], buckets: [1, 2] }).series('"\\\n');
  for (const value of [0.5, 1.5, 9]) series.observe(value);
  const label = String.raw`r="\"\\\n"`;
  expect(formatFamily(metrics.snapshot()[0]).trimEnd().split('\n')).toEqual([
    String.raw`# HELP t a\nb`,
    '# TYPE t histogram',
    `t_bucket{${label},le="1"} 1`,
    `t_bucket{${label},le="2"} 2`,
    `t_bucket{${label},le="+Inf"} 3`,
    `t_sum{${label}} 11`,
    `t_count{${label}} 3`,
  ]);
});
