import { onTestFinished, vi } from 'vitest';

/** Keeps the cookies of one site. `jar` may be shared between replicas. */
export function browserAt(site, jar = new Map()) {
  const cookie = () => [...jar].map((pair) => pair.join('=')).join('; ');
  async function visit(path, { headers, ...sent } = {}) {
    const answer = await site.send({ path, ...sent, headers: { cookie: cookie(), ...headers } });
    for (const line of answer.headers['set-cookie'] ?? []) {
      const [name, value] = line.split(';')[0].split('=');
      if (value === '') jar.delete(name);
      else jar.set(name, value);
    }
    const { location } = answer.headers;
    return { ...answer, location, args: Object.fromEntries(new URL(location ?? '/', 'http://any').searchParams) };
  }
  return { visit, jar, copy: (other = site) => browserAt(other, new Map(jar)) };
}

/** Moves the date on, until the test ends. */
export function skipMinutes(minutes) {
  vi.setSystemTime(Date.now() + minutes * 60_000);
  onTestFinished(() => void vi.useRealTimers());
}

export const form = (fields) => ({
  method: 'POST',
  headers: { 'content-type': 'application/x-www-form-urlencoded' },
  body: new URLSearchParams(fields).toString(),
});
export const json = (value, status = 200) => ({ status, body: JSON.stringify(value) });
export const argsOf = ({ url }) => Object.fromEntries(new URL(url, 'http://any').searchParams);
