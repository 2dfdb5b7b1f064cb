import type { Plugin } from '../../sdk/index.ts';
import { clickhouseLogger } from './clickhouse-logger.ts';
import { elasticsearchLogger } from './elasticsearch-logger.ts';
import { errorLogLogger } from './error-log-logger.ts';
import { fileLogger } from './file/file-logger.ts';
import { logRotate } from './file/log-rotate.ts';
import { googleCloudLogging } from './google-cloud-logging.ts';
import { httpLogger } from './http-logger.ts';
import { kafkaLogger } from './kafka-logger.ts';
import { lago } from './lago.ts';
import { loggly } from './loggly.ts';
import { lokiLogger } from './loki-logger.ts';
import { rocketmqLogger } from './rocketmq-logger.ts';
import { skywalkingLogger } from './skywalking-logger.ts';
import { slsLogger } from './sls-logger.ts';
import { splunkHecLogging } from './splunk-hec-logging.ts';
import { syslog } from './syslog.ts';
import { tcpLogger } from './tcp-logger.ts';
import { tencentCloudCls } from './tencent-cloud-cls.ts';
import { udpLogger } from './udp-logger.ts';

export const loggingPlugins: readonly Plugin[] = [
  httpLogger,
  tcpLogger,
  udpLogger,
  syslog,
  fileLogger,
  logRotate,
  kafkaLogger,
  lokiLogger,
  elasticsearchLogger,
  clickhouseLogger,
  splunkHecLogging,
  googleCloudLogging,
  loggly,
  rocketmqLogger,
  skywalkingLogger,
  slsLogger,
  tencentCloudCls,
  lago,
  errorLogLogger,
];
