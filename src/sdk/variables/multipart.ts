// Reads a multipart/form-data body that is already in memory. The libraries for it are streams, and variables are synchronous.

const MOST_PARTS = 1000;
const LONGEST_HEAD = 8192;
const BOUNDARY = /;\s*boundary=(?:"([^"]{1,200})"|([^\s;]{1,200}))/i;
const DISPOSITION = /^content-disposition:(.*)$/im;
const PARAMETER = /;\s*([\w*-]+)=(?:"([^"]*)"|([^\s;]*))/g;

function fieldName(head: string): string | undefined {
  for (const [, key = '', quoted, plain] of DISPOSITION.exec(head)?.[1]?.matchAll(PARAMETER) ?? []) {
    if (key.toLowerCase() === 'name') return quoted ?? plain;
  }
  return undefined;
}

/** The text of the first 1,000 parts by name. A repeated name has a list. With `needsAll`, more give nothing. */
export function parseMultipart(
  body: Buffer,
  contentType: string,
  needsAll = false,
): Record<string, string | string[]> | undefined {
  const boundary = BOUNDARY.exec(contentType);
  if (!boundary) return undefined;
  const opening = `--${boundary[1] ?? boundary[2]}`;
  const fields: Record<string, string | string[]> = Object.create(null);
  let at = body.indexOf(opening);
  for (let count = 0; at >= 0; count++) {
    const start = at + Buffer.byteLength(opening);
    const end = body.indexOf(`\r\n${opening}`, start);
    if (end < 0 || body.toString('latin1', start, start + 2) === '--') break;
    if (count === MOST_PARTS) return needsAll ? undefined : fields;
    at = end + 2;
    const part = body.subarray(start, end);
    const headEnd = part.subarray(0, LONGEST_HEAD).indexOf('\r\n\r\n');
    const name = headEnd < 0 ? undefined : fieldName(part.toString('utf8', 0, headEnd));
    if (name === undefined) continue;
    const value = part.toString('utf8', headEnd + 4);
    const earlier = fields[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else fields[name] = earlier === undefined ? value : [earlier, value];
  }
  return fields;
}
