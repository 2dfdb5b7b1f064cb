import { headerKey } from '../../../sdk/headers.ts';

/** What a field means to a message. The pseudo-headers are bits, so that a number can hold those that were seen. */
export const ROLE = {
  method: 1,
  scheme: 2,
  authority: 4,
  path: 8,
  protocol: 16,
  status: 32,
  ordinary: 64,
  cookie: 65,
  host: 66,
  length: 67,
  expect: 68,
  te: 69,
  /** It makes any message malformed. */
  forbidden: 70,
} as const;

const ROLES = new Map<string, number>([
  [':method', ROLE.method],
  [':scheme', ROLE.scheme],
  [':authority', ROLE.authority],
  [':path', ROLE.path],
  [':protocol', ROLE.protocol],
  [':status', ROLE.status],
  ['cookie', ROLE.cookie],
  ['host', ROLE.host],
  ['content-length', ROLE.length],
  ['expect', ROLE.expect],
  ['te', ROLE.te],
]);

/** RFC 9113, section 8.2.2. */
export const CONNECTION_FIELDS = ['connection', 'keep-alive', 'proxy-connection', 'transfer-encoding', 'upgrade'];
for (const name of CONNECTION_FIELDS) ROLES.set(name, ROLE.forbidden);

const BAD_VALUE = /[^\t\x20-\x7e\x80-\xff]|^[ \t]|[ \t]$/;
const PATH = /^(?:\/[\x21-\x7e\x80-\xff]*|\*)$/;
const AUTHORITY = /^[\w.~!$&'()*+,;=%:[\]-]+$/;
const SCHEME = /^[A-Za-z][A-Za-z0-9+.-]*$/;
const LOWER_CASE = /[a-z]/;
const STATUS = /^[1-9]\d\d$/;

const isBlank = (character: string | undefined): boolean => character === ' ' || character === '\t';

function isValid(role: number, value: string): boolean {
  switch (role) {
    case ROLE.method:
      // Many backends take `delete` for `DELETE`, which would get it past a route's rule for that method.
      return headerKey(value) !== undefined && !LOWER_CASE.test(value);
    case ROLE.protocol:
      return headerKey(value) !== undefined;
    case ROLE.scheme:
      return SCHEME.test(value);
    case ROLE.authority:
      return AUTHORITY.test(value);
    case ROLE.path:
      return PATH.test(value);
    case ROLE.status:
      return STATUS.test(value);
    case ROLE.te:
      return value.toLowerCase() === 'trailers';
    default:
      return !BAD_VALUE.test(value);
  }
}

/** A decoded field. It is checked once, however often the table gives it out again. */
export class Field {
  readonly name: string;
  readonly value: string;
  /** The role of the name alone, for a literal that borrows it. */
  readonly nameRole: number;
  readonly role: number;

  constructor(name: string, nameRole: number, value: string) {
    this.name = name;
    this.value = value;
    this.nameRole = nameRole;
    this.role = isValid(nameRole, value) ? nameRole : ROLE.forbidden;
  }

  /** Without the space around its value, which real backends send and RFC 9113 forbids. */
  trimmed(): Field {
    if (this.role !== ROLE.forbidden) return this;
    let [start, end] = [0, this.value.length];
    while (start < end && isBlank(this.value[start])) start++;
    while (start < end && isBlank(this.value[end - 1])) end--;
    return new Field(this.name, this.nameRole, this.value.slice(start, end));
  }

  static named(name: string, value: string): Field {
    const key = headerKey(name);
    const isLowerCaseToken = key === name;
    const role = ROLES.get(name) ?? (isLowerCaseToken ? ROLE.ordinary : ROLE.forbidden);
    return new Field(isLowerCaseToken ? key : name, role, value);
  }
}
