// RFC 5424. The messages are JSON, which holds no line feed, so no entry can forge another.

/** The facility `syslog` (5) at the severity `info` (6). */
export const SYSLOG_INFO = 5 * 8 + 6;

/** All that goes before the message. */
export function syslogHeader(priority: number, host: string, structuredData = '-'): string {
  const name = /^[!-~]{1,255}$/.test(host) ? host : '-';
  return `<${priority}>1 ${new Date().toISOString()} ${name} apisix ${process.pid} - ${structuredData} `;
}

const escapeValue = (value: string): string => value.replace(/["\\\]]/g, '\\$&').replace(/[\r\n]/g, ' ');

export function structuredData(id: string, parameters: readonly (readonly [name: string, value: string])[]): string {
  return `[${id}${parameters.map(([name, value]) => ` ${name}="${escapeValue(value)}"`).join('')}]`;
}
