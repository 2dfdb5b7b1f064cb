/** What an entry costs in a table, and a field in a list, besides its name and value. */
export const FIELD_OVERHEAD = 32;
/** The size of a dynamic table at the start. Neither of ours grows past it. */
export const TABLE_BYTES = 4096;

const ENTRIES = `:authority|:method=GET|:method=POST|:path=/|:path=/index.html|:scheme=http|:scheme=https|:status=200
:status=204|:status=206|:status=304|:status=400|:status=404|:status=500|accept-charset|accept-encoding=gzip, deflate
accept-language|accept-ranges|accept|access-control-allow-origin|age|allow|authorization|cache-control
content-disposition|content-encoding|content-language|content-length|content-location|content-range|content-type|cookie
date|etag|expect|expires|from|host|if-match|if-modified-since|if-none-match|if-range|if-unmodified-since|last-modified
link|location|max-forwards|proxy-authenticate|proxy-authorization|range|referer|refresh|retry-after|server|set-cookie
strict-transport-security|transfer-encoding|user-agent|vary|via|www-authenticate`;

/** RFC 7541, appendix A. Index 1 is the first. */
export const STATIC_TABLE: readonly { name: string; value: string }[] = ENTRIES.split(/[|\n]/).map((entry) => {
  const [name = '', value = ''] = entry.split('=');
  return { name: interned(name), value: interned(value) };
});

/** A property name compares by address, and keeps no longer text alive. */
export function interned(text: string): string {
  return Object.keys({ [text]: 0 })[0] ?? text;
}
