import type { Consumer } from '../model/consumer.ts';
import { describeObject } from './ids.ts';
import type { Translation } from './translation.ts';

/** A consumer's id is its username, which standalone items and ApisixConsumers can both spell. */
export function emitConsumer(job: Translation, consumer: Consumer, usernameField: string): void {
  const { username } = consumer;
  const rival = job.lookup.rivalConsumer(username);
  if (rival) job.error(usernameField, `the username ${username} belongs to ${describeObject(rival)}`);
  else job.emit({ kind: 'consumers', id: username, value: consumer, origin: job.origin }, usernameField);
}
