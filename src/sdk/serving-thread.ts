/** Which of the serving threads this is, from 0, and how many there are. Set once, before any plugin starts. */
export const servingThread = { index: 0, count: 1 };
