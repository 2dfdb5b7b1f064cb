// /etc/hosts and /etc/resolv.conf.
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';

export interface SearchRules {
  readonly domains: readonly string[];
  /** A name with at least this many dots is tried as it stands first. */
  readonly ndots: number;
}

const MOST_DOMAINS = 32;
const MOST_NDOTS = 15;

/** A file that cannot be read says nothing, as in libc. */
export function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function wordsByLine(text: string): string[][] {
  return text.split('\n').map((line) => (line.toLowerCase().split(/[#;]/)[0] ?? '').trim().split(/\s+/));
}

export function parseHosts(text: string): Map<string, string[]> {
  const hosts = new Map<string, string[]>();
  for (const [address = '', ...names] of wordsByLine(text)) {
    for (const name of isIP(address) ? names : []) hosts.set(name, [...new Set([...(hosts.get(name) ?? []), address])]);
  }
  return hosts;
}

export function parseSearchRules(resolvConf: string): SearchRules {
  let domains: string[] = [];
  let ndots = 1;
  for (const [keyword, ...values] of wordsByLine(resolvConf)) {
    if (keyword === 'search' || keyword === 'domain') domains = values.map((name) => name.replace(/\.$/, ''));
    for (const option of keyword === 'options' ? values : []) {
      if (/^ndots:\d+$/.test(option)) ndots = Math.min(Number(option.slice('ndots:'.length)), MOST_NDOTS);
    }
  }
  return { domains: domains.filter((name) => name !== '').slice(0, MOST_DOMAINS), ndots };
}

/** The names to ask for, in order. */
export function searchList(name: string, { domains, ndots }: SearchRules): string[] {
  if (name.endsWith('.')) return [name.slice(0, -1)];
  const completed = domains.map((domain) => `${name}.${domain}`);
  return name.split('.').length > ndots ? [name, ...completed] : [...completed, name];
}
