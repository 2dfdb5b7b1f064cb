import { isIPv4, isIPv6 } from 'node:net';

const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/i;
const MAILBOX = /^[\w.!#$%&'*+/=?^`{|}~-]{1,64}@(.+)$/;

const isHostname = (text: string): boolean => text.length <= 253 && text.split('.').every((label) => LABEL.test(label));

/** The values of `format` that APISIX checks. */
export const FORMATS: Readonly<Record<string, (text: string) => boolean>> = {
  email: (text) => isHostname(MAILBOX.exec(text)?.[1] ?? ''),
  hostname: isHostname,
  ipv4: isIPv4,
  ipv6: isIPv6,
};
