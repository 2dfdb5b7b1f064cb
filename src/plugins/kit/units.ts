// Times and sizes as nginx writes them, which is how APISIX's `config.yaml` has them.

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export const durationSchema = {
  type: ['string', 'number'],
  pattern: '^([1-9]\\d{0,8}(ms|s|m|h|d))*([1-9]\\d{0,8}(ms|s|m|h|d)?)$',
  exclusiveMinimum: 0,
} as const;

export const sizeSchema = { type: ['string', 'integer'], pattern: '^[1-9]\\d{0,12}[kKmMgG]?$', minimum: 1 } as const;

/** Milliseconds in `90`, `90s` or `1m30s`. */
export function parseDuration(duration: string | number): number {
  if (typeof duration === 'number') return duration * 1000;
  let total = 0;
  for (const [, digits, unit = 's'] of duration.matchAll(/(\d+)([a-z]+)?/g))
    total += Number(digits) * (MILLISECONDS[unit] ?? 0);
  return total;
}

/** Bytes in `512`, `50m` or `1G`. */
export function parseSize(size: string | number): number {
  const text = String(size).toLowerCase();
  return Number.parseInt(text, 10) * 1024 ** ('kmg'.indexOf(text.slice(-1)) + 1);
}
