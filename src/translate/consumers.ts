import type { Consumer } from '../model/consumer.ts';
import { describeObject } from './ids.ts';
import { noteKeys } from './nginx/notes.ts';
import type { Translation } from './translation.ts';

/** A consumer's id is its username, which standalone items and ApisixConsumers can both spell. The oldest has it. */
export function emitConsumer(job: Translation, consumer: Consumer, usernameField: string): void {
  const { username } = consumer;
  const self = describeObject(job.origin);
  job.publish(noteKeys.username(username), { owner: self });
  const oldest = job.lookup.note(noteKeys.username(username))?.owner ?? self;
  // The oldest waits until a younger holder has let go, so that the id never has two owners.
  const holder = job.lookup.rivalConsumer(username);
  const rival = oldest === self ? holder && describeObject(holder) : oldest;
  if (rival) job.error(usernameField, `the username ${username} belongs to ${rival}`);
  else job.emit({ kind: 'consumers', id: username, value: consumer, origin: job.origin }, usernameField);
}
