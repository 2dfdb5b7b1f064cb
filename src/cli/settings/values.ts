// The types of value that a flag can have.
import { isIP, isIPv6 } from 'node:net';
import type { Address } from '../../base/address.ts';
import { parseJson } from '../../base/json.ts';
import { suggestion } from '../../base/spelling.ts';
import { validate } from '../../base/validate.ts';
import { type PortRange, type ServiceDefaults, serviceDefaultsSchema } from '../../model/kubernetes/gateway-service.ts';
import { refusalOf } from '../../translate/core/certificates/openssl.ts';
import type { PortMapping } from '../../translate/core/options.ts';

export interface ValueType<T> {
  /** Stands for the value in help, such as `PATH`. */
  placeholder: string;
  /** The flag may be given with no value. */
  isOptional?: boolean;
  /** A comma is a part of the value, so that no piece of a key becomes a key. */
  isSecret?: boolean;
  /** Throws the cause, which must not quote the text: that may be a secret. */
  parse(text: string): T;
}

export function refuse(cause: string): never {
  throw new Error(cause);
}

export function matching(placeholder: string, pattern: RegExp, cause: string): ValueType<string> {
  return { placeholder, parse: (text) => (pattern.test(text) ? text : refuse(cause)) };
}

/** Its flag may stand alone, for `on`. */
export const toggle: ValueType<boolean> = {
  placeholder: 'on|off',
  isOptional: true,
  parse: (text) => /^(on|true)$/.test(text) || (/^(off|false)$/.test(text) ? false : refuse('must be on or off')),
};

export const path = matching('PATH', /./, 'must not be empty');
export const className = matching('NAME', /^\S{1,253}$/, 'must be a class name');
const DNS_LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/;
export const namespace = matching('NAME', DNS_LABEL, 'must be the name of a namespace');

export const apiKey = {
  ...matching('KEY', /^[!-~]{1,1024}$/, 'must be 1 to 1024 printable ASCII characters, with no space'),
  isSecret: true,
};
export const encryptionKey = matching('KEY', /^[^\s,]{16,}$/, 'must be 16 or more characters, with no space or comma');
export const dnsLabel = matching('NAME', DNS_LABEL, 'must be a DNS label in lower case');

const DNS_NAME = /^(?=.{1,253}$)[a-z\d](?:[a-z\d-]*[a-z\d])?(?:\.[a-z\d](?:[a-z\d-]*[a-z\d])?)*$/;
export const objectName = matching('NAME', DNS_NAME, 'must be the name of a Kubernetes object');

export const namespacedName: ValueType<{ namespace: string; name: string }> = {
  placeholder: 'NAMESPACE/NAME',
  parse(text): { namespace: string; name: string } {
    const [, space = '', name = ''] = /^([^/]+)\/([^/]+)$/.exec(text) ?? refuse('must be NAMESPACE/NAME');
    return { namespace: namespace.parse(space), name: objectName.parse(name) };
  },
};

export const hostOrAddress: ValueType<string> = {
  placeholder: 'HOST',
  parse(text): string {
    const isValid = isIP(text) === 0 ? DNS_NAME.test(text) && !/^[\d.]+$/.test(text) : !text.includes('%');
    return isValid ? text : refuse('must be an IP address or a host name in lower case');
  },
};

export function oneOf<const T extends string>(...choices: T[]): ValueType<T> {
  return {
    placeholder: choices.join('|'),
    parse: (text) =>
      choices.find((choice) => choice === text) ??
      refuse(`must be one of ${choices.join(', ')}${suggestion(text, choices)}`),
  };
}

export function integer(least: number, most: number): ValueType<number> {
  return {
    placeholder: 'N',
    parse(text): number {
      const number = /^\d+$/.test(text) ? Number(text) : Number.NaN;
      return number >= least && number <= most ? number : refuse(`must be a whole number from ${least} to ${most}`);
    },
  };
}

/** A value, or one word in its place. */
export function orWord<T, const Word extends string>(type: ValueType<T>, word: Word): ValueType<T | Word> {
  return {
    placeholder: `${type.placeholder}|${word}`,
    parse(text): T | Word {
      try {
        return text === word ? word : type.parse(text);
      } catch (error) {
        throw error instanceof Error ? new Error(`${error.message}, or ${word}`) : error;
      }
    },
  };
}

function measure(placeholder: string, units: Record<string, number>, least: string, most: string): ValueType<number> {
  const read = (text: string): number => {
    const [, number, unit = ''] = /^(\d+(?:\.\d+)?)(ms|[smh]|[KMG]i)?$/.exec(text) ?? [];
    return Math.round(Number(number) * (units[unit] ?? Number.NaN));
  };
  const cause = `must be from ${least} to ${most}, in ${Object.keys(units).filter(Boolean).join(', ')}`;
  return {
    placeholder,
    parse: (text) => (read(text) >= read(least) && read(text) <= read(most) ? read(text) : refuse(cause)),
  };
}

/** In milliseconds. A bare number is seconds. */
export function duration(least: string, most: string): ValueType<number> {
  return measure('TIME', { '': 1000, ms: 1, s: 1000, m: 60_000, h: 3_600_000 }, least, most);
}

/** In bytes. */
export function size(least: string, most: string): ValueType<number> {
  return measure('SIZE', { '': 1, Ki: 2 ** 10, Mi: 2 ** 20, Gi: 2 ** 30 }, least, most);
}

export const address: ValueType<Address> = {
  placeholder: 'ADDRESS',
  parse(text): Address {
    const [, bracketed, plain, digits] = /^(?:(?:\[(.+)\]|([\w.-]+))?:)?(\d{1,5})$/.exec(text) ?? [];
    const port = Number(digits);
    if (!(port <= 65535) || (bracketed !== undefined && !isIPv6(bracketed))) refuse('must be a port or [host]:port');
    const host = bracketed ?? plain;
    return host === undefined ? { port } : { host, port };
  },
};

export const listener = orWord(address, 'off');

export const cidr: ValueType<string> = {
  placeholder: 'CIDR',
  parse(text): string {
    const [, host = '', bits = '0'] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
    const isValid = isIP(host) !== 0 && Number(bits) <= (isIPv6(host) ? 128 : 32);
    return isValid ? text : refuse('must be an IP address or a CIDR range');
  },
};

export const nameServer: ValueType<string> = {
  placeholder: 'IP[:PORT]',
  parse(text): string {
    const [, v6, v4, port = '53'] = /^(?:\[([^\]]+)\]|([\d.]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
    const isValid = isIP(text) || (isIP(v6 ?? v4 ?? '') && Number(port) >= 1 && Number(port) <= 65_535);
    return isValid ? text : refuse('must be an IP address, with a port if that is not 53');
  },
};

export const controllerName = matching('NAME', /^(?=.{1,253}$)[a-z\d.-]+\/\S+$/, 'must be DOMAIN/PATH');

const portNumber = integer(1, 65_535);

const streamOrHttp = oneOf('http', 'https', 'tcp', 'tcp-tls');

export const proxiedListener: ValueType<ReturnType<typeof streamOrHttp.parse> | number> = {
  placeholder: `${streamOrHttp.placeholder}|PORT`,
  parse: (text) => (/^\d/.test(text) ? portNumber : streamOrHttp).parse(text),
};

export const headerName = matching('HEADER', /^[\w-]{1,256}$/, 'must be the name of a header');

export const cipherList: ValueType<string> = {
  placeholder: 'LIST',
  parse: (ciphers) =>
    refusalOf({ ciphers }) === undefined ? ciphers : refuse('must name a cipher that OpenSSL knows'),
};

export const portMapping: ValueType<PortMapping> = {
  placeholder: 'PORT:TARGET[/UDP]',
  parse(text): PortMapping {
    const [, port = '', target = '', protocol] =
      /^(\d+):(\d+)(?:\/(TCP|UDP))?$/.exec(text) ?? refuse('must be PORT:TARGET, or PORT:TARGET/UDP');
    const targetPort = portNumber.parse(target);
    return { port: portNumber.parse(port), protocol: protocol === 'UDP' ? 'UDP' : 'TCP', targetPort };
  },
};

export const portRange: ValueType<PortRange> = {
  placeholder: 'FIRST-LAST',
  parse(text): PortRange {
    const [, from = '', to = ''] = /^(\d+)-(\d+)$/.exec(text) ?? refuse('must be FIRST-LAST');
    const first = integer(1024, 65_535).parse(from);
    return { first, last: integer(first, 65_535).parse(to) };
  },
};

export const label: ValueType<[key: string, value: string]> = {
  placeholder: 'KEY=VALUE',
  parse(text): [string, string] {
    const [, key = '', value = ''] = /^([\w./-]+)=([\w.-]*)$/.exec(text) ?? refuse('must be KEY=VALUE');
    return [key, value];
  },
};

export const serviceDefaults: ValueType<ServiceDefaults> = {
  placeholder: 'JSON',
  parse(text): ServiceDefaults {
    const checked = validate(serviceDefaultsSchema, parseJson(text) ?? refuse('must be a JSON object'));
    return checked.ok
      ? checked.value
      : refuse(checked.faults.map(({ field, cause }) => `${field} ${cause}`.trim()).join('; '));
  },
};
