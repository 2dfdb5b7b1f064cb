const CONNECTION_OPTIONS = new Set(['', 'close', 'keep-alive', 'upgrade', 'te']);

/** Adds the headers that a `Connection` value names, and that must therefore stop here, to `named`. */
export function namedInConnection(value: string, named: string[] | undefined): string[] | undefined {
  if (value === 'keep-alive' || value === 'close') return named;
  const tokens = value.split(',').map((token) => token.trim().toLowerCase());
  return [...(named ?? []), ...tokens.filter((token) => !CONNECTION_OPTIONS.has(token))];
}
