import type { Plugin } from '../../sdk/index.ts';
import { datadog } from './datadog.ts';
import { opentelemetry } from './opentelemetry/index.ts';
import { prometheus } from './prometheus/index.ts';
import { skywalking } from './skywalking.ts';
import { zipkin } from './zipkin.ts';

export const telemetryPlugins: readonly Plugin[] = [prometheus, opentelemetry, zipkin, skywalking, datadog];
