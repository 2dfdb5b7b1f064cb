// The current time, in nginx's formats and in the process's time zone.
import type { Getter, Getters } from './getter.ts';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const twoDigits = (number: number): string => String(number).padStart(2, '0');

/** Formats once a second. `local` is the local time in ISO form, and `zone` is `+HH:MM`. */
function clock(format: (local: string, zone: string) => string): Getter {
  let second = -1;
  let text = '';
  return () => {
    const now = Math.floor(Date.now() / 1000);
    if (now === second) return text;
    second = now;
    const east = -new Date(now * 1000).getTimezoneOffset();
    const zone = `${east < 0 ? '-' : '+'}${twoDigits(Math.floor(Math.abs(east) / 60))}:${twoDigits(Math.abs(east) % 60)}`;
    text = format(new Date((now + east * 60) * 1000).toISOString().slice(0, 19), zone);
    return text;
  };
}

export const TIME_VARIABLES: Getters = {
  msec: () => (Date.now() / 1000).toFixed(3),
  time_iso8601: clock((local, zone) => local + zone),
  time_local: clock((local, zone) => {
    const [year, month, day, time] = local.split(/[-T]/);
    return `${day}/${MONTHS[Number(month) - 1]}/${year}:${time} ${zone.replace(':', '')}`;
  }),
};
