const TOO_LONG = 1e15;

/** `undefined` unless the value is plain digits. */
export function parseLength(value: string): number | undefined {
  if (value === '') return undefined;
  let length = 0;
  for (let at = 0; at < value.length; at++) {
    const digit = value.charCodeAt(at) - 0x30;
    if (digit < 0 || digit > 9) return undefined;
    length = length * 10 + digit;
  }
  return length < TOO_LONG ? length : undefined;
}
