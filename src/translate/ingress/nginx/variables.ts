// Text with nginx's variables, as a template of Portico's.
import type { ServiceBackend } from '../../core/upstream-request.ts';
import type { Name } from './names.ts';
import type { IngressSettings } from './settings.ts';

const VARIABLE = /\$(?:\{([a-z_]\w*)\}|([a-z_]\w*))/gi;
const CAPTURE = /\$(?:\{(\d)\}|(\d))/g;
const GROUP_NAME = /\(\?P?[<']([a-z_]\w*)[>']/gi;
const SHARED =
  /^((http|cookie|arg|ssl|upstream)_\w+|(escaped_)?request_uri|(document_)?uri|(is_)?args|query_string|host|hostname|scheme|https|request(_method|_id|_time)?|content_(type|length)|remote_(addr|port|user)|server_(addr|port|name|protocol)|proxy_add_x_forwarded_for|status|msec|time_(local|iso8601))$/;
const RENAMED = new Map([
  ['best_http_host', 'http_host'],
  ['binary_remote_addr', 'remote_addr'],
  ['pass_access_scheme', 'http_x_forwarded_proto'],
  ['pass_port', 'http_x_forwarded_port'],
  ['req_id', 'http_x_request_id'],
]);

export interface Converted {
  template: string;
  /** Every variable in it has a meaning here. */
  isWhole: boolean;
}

/** The path of an Ingress that some text is for. */
export interface Scope {
  backend?: ServiceBackend | undefined;
  /** The path, if it is a regex. */
  regex?: string | undefined;
}

/** The start of the variables that the path-captures plugin sets. */
export const CAPTURED = 'uri_capture_';

/** A template has no escape for `$`, so it stands as the default of a variable that is never set. */
export const plainText = (text: string): string => text.replace(/(?<!\\)\$/g, () => '${dollar_sign??$}');

/** Those that describe the Ingress and its backend are filled in now. */
export function convertVariables(
  settings: IngressSettings,
  name: Name,
  text: string,
  { backend, regex }: Scope = {},
): Converted {
  const { namespace, name: ingress_name } = settings.job.origin;
  const fixed = new Map(
    Object.entries({ namespace, ingress_name, service_name: backend?.name, service_port: backend?.port }),
  );
  const groups = [...(regex ?? '').matchAll(GROUP_NAME)].map(([, group]) => group);
  let isWhole = true;
  const template = text.replace(VARIABLE, (_, braced: string | undefined, bare: string) => {
    const written = braced ?? bare;
    if (groups.includes(written)) return `\${${CAPTURED}${written}}`;
    const variable = RENAMED.get(written) ?? written;
    const value = fixed.get(variable);
    if (value !== undefined) return String(value);
    // The braces keep a dot from being read as part of the name.
    if (SHARED.test(variable)) return `\${${variable}}`;
    isWhole = false;
    settings.warn(name, `$${written} is always empty here; use another variable`);
    return '';
  });
  return { template: regex === undefined ? template : template.replace(CAPTURE, `\${${CAPTURED}$1$2}`), isWhole };
}

export function templateOf(settings: IngressSettings, name: Name, scope?: Scope): string | undefined {
  const text = settings.text(name);
  return text === undefined ? undefined : convertVariables(settings, name, text, scope).template;
}
