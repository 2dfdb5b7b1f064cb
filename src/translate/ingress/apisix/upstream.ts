// Annotations that say how to reach the backends. A bad one is passed over alone.

import { secondsOf } from '../../core/durations.ts';
import type { UpstreamOverrides } from '../../core/upstream-request.ts';
import { compact } from '../../core/values.ts';
import type { AnnotationName, ApisixAnnotations } from './names.ts';

const SCHEMES = ['http', 'https', 'h2c', 'grpc', 'grpcs'] as const;

export function upstreamOverrides(annotations: ApisixAnnotations): UpstreamOverrides | undefined {
  const read = <T>(name: AnnotationName, expected: string, parse: (text: string) => T | undefined): T | undefined => {
    const text = annotations.text(name);
    const value = text === undefined ? undefined : parse(text.trim());
    if (text !== undefined && value === undefined) annotations.ignore([name], `since it is not ${expected}`);
    return value;
  };
  const timeout = (name: AnnotationName): number | undefined =>
    read(name, 'a positive number of seconds, or a duration such as 500ms', (text) => {
      const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(text) ?? [];
      return amount === undefined ? undefined : secondsOf(amount + unit);
    });
  const overrides = compact({
    scheme: read('upstream-scheme', `one of ${SCHEMES.join(', ')}`, (text) =>
      SCHEMES.find((scheme) => scheme === text.toLowerCase()),
    ),
    retries: read('upstream-retries', 'a whole number', (text) => (/^\d{1,9}$/.test(text) ? Number(text) : undefined)),
    connect: timeout('upstream-connect-timeout'),
    send: timeout('upstream-send-timeout'),
    read: timeout('upstream-read-timeout'),
  });
  return Object.keys(overrides).length > 0 ? overrides : undefined;
}
