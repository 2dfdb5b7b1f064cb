import { messageOf } from '../../../sdk/index.ts';

const PLAIN = /^[A-Z]+\b/;
/** Redis 5 and 6 put the error of a script's command after `ERR Error running script (...): @user_script:1: `. */
const IN_SCRIPT = /^ERR Error running script .*?: -?([A-Z]{3,})\b/;

/** Redis's error code, such as `READONLY`. */
export function refusalIn(error: unknown): string | undefined {
  const message = messageOf(error);
  return IN_SCRIPT.exec(message)?.[1] ?? PLAIN.exec(message)?.[0];
}
