/** Grows with each regex that is asked for, by the elements that its repeats add once they are written out. */
export const regexTally = { elements: 0 };
