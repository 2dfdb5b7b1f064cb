import type { Consumer } from '../../model/consumer.ts';
import { describeObject } from './ids.ts';
import { NoteType } from './notes.ts';
import type { Translation } from './translation.ts';

/** The object that has each username, in words. */
const usernames = new NoteType<string>('username');

/** A consumer's id is its username, which standalone items and ApisixConsumers can both spell. The oldest has it. */
export function emitConsumer(job: Translation, consumer: Consumer, usernameField: string): void {
  const { username } = consumer;
  const self = describeObject(job.origin);
  usernames.publish(job, username, self);
  const oldest = usernames.read(job, username) ?? self;
  // The oldest waits until a younger holder has let go, so that the id never has two owners.
  const holder = job.lookup.usernameHolder(username);
  const rival = oldest === self ? holder && describeObject(holder) : oldest;
  if (rival) job.error(usernameField, `the username ${username} belongs to ${rival}`, 'UsernameConflict');
  else job.emit({ kind: 'consumers', id: username, value: consumer, origin: job.origin }, usernameField);
}
