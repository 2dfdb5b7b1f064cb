import type { Fault, ServiceCall } from '../../../sdk/index.ts';
import { post } from '../../kit/sinks/http.ts';

interface ClickHouseTable {
  user: string;
  password: string;
  database: string;
  logtable: string;
}

const NAME = '(?:\\w+|`[^`\\\\]+`|"[^"\\\\]+")';
const TABLE = new RegExp(`^${NAME}(?:\\.${NAME})?$`);

export const tableFields = <const User extends string>(user: User) =>
  ({
    user: { description: 'The ClickHouse user.', type: 'string', default: user },
    password: { description: "The user's password.", type: 'string', default: '' },
    database: { description: 'The database.', type: 'string', default: '' },
    logtable: { description: 'The table, as SQL names it.', type: 'string', default: '' },
  }) as const;

/** The name becomes part of a statement. */
export function checkTable(field: string, name: string): Fault[] {
  return TABLE.test(name) ? [] : [{ field, cause: 'must be the name of a table, such as logs, db.logs or `my logs`' }];
}

/** An escaped backslash, or the escape that `JSON.stringify` writes for half of a surrogate pair. */
const LONE_SURROGATE = /\\\\|\\ud[89a-f][0-9a-f]{2}/g;

/** One such escape, which a client's JSON body can bring, makes ClickHouse refuse the whole insert. */
const wellFormed = (json: string): string =>
  json.replace(LONE_SURROGATE, (escaped) => (escaped === '\\\\' ? escaped : '\ufffd'));

/** Each row is a JSON object. */
export async function insertRows(table: ClickHouseTable, rows: readonly string[], call: ServiceCall): Promise<void> {
  const headers = {
    'Content-Type': 'application/json',
    'X-ClickHouse-User': table.user,
    'X-ClickHouse-Key': table.password,
    'X-ClickHouse-Database': table.database,
  };
  await post({
    ...call,
    headers,
    body: `INSERT INTO ${table.logtable} FORMAT JSONEachRow ${wellFormed(rows.join(' '))}`,
  });
}
