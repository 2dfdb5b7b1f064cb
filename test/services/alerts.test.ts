// The chart's alert rules, run by promtool on made-up series.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { scratchFolder } from '../support/portico.ts';

const RULES = resolve('charts/portico/files/alerts.yaml');
const DAY = 86_400;

/** By alert: metric, labels, values on which it must fire, and values on which it must not. */
const CASES = {
  PorticoManyServerErrors: [
    ['portico_requests_total', 'code="200"', '0+900x30', '0+900x30'],
    ['portico_requests_total', 'code="502"', '0+100x30', '0+10x30'],
  ],
  PorticoObjectsRejected: [['portico_rejected_objects', '', '2x30', '2x20 0x10']],
  PorticoWatchStale: [['portico_watch_age_seconds', 'kind="Service"', '0+60x30', '50x30']],
  PorticoNamespaceLeftOut: [['portico_namespace_left_out', 'name="a"', '1x30', '1x20 0x10']],
  PorticoWorkersRestarting: [['portico_worker_restarts_total', 'reason="hung"', '0x25 1x5', '0 1x29']],
  PorticoWorkersBusy: [['portico_worker_busy_seconds_total', 'worker="0"', '0+57x30', '0+30x30']],
  PorticoCertificateExpiring: [
    ['portico_certificate_expiry_timestamp_seconds', 'ssl="a"', `${13 * DAY}x30`, `${15 * DAY}x30`],
    ['portico_certificate_expiry_timestamp_seconds', 'ssl=""', '1x30', '1x30'],
  ],
  PorticoUpstreamDown: [
    ['apisix_upstream_status', 'name="u",ip="a"', '0x30', '0x30'],
    ['apisix_upstream_status', 'name="u",ip="b"', '0x30', '1x30'],
  ],
  PorticoTelemetryDropped: [['portico_batch_entries_dropped_total', 'plugin="syslog"', '0+5x30', '5x30']],
};

it('fires each alert on its trouble, and not just short of it', () => {
  const { groups } = parse(readFileSync(RULES, 'utf8'));
  expect(groups[0].rules.map(({ alert }) => alert)).toEqual(Object.keys(CASES));
  const tests = Object.entries(CASES).map(([alert, series]) => ({
    interval: '1m',
    input_series: series.flatMap(([metric, labels, bad, good]) =>
      Object.entries({ bad, good }).map(([job, values]) => ({ series: `${metric}{job="${job}",${labels}}`, values })),
    ),
    promql_expr_test: [
      {
        expr: 'count by (alertname, job) (ALERTS{alertstate="firing"})',
        eval_time: '30m',
        exp_samples: [{ labels: `{alertname="${alert}",job="bad"}`, value: 1 }],
      },
    ],
  }));
  const cwd = scratchFolder({ 'test.yaml': JSON.stringify({ rule_files: [RULES], tests }) });
  const promtool = (...args) => execFileSync('promtool', args, { cwd, encoding: 'utf8' });
  expect(promtool('check', 'rules', RULES)).toContain('SUCCESS');
  expect(promtool('test', 'rules', 'test.yaml')).toContain('SUCCESS');
});
