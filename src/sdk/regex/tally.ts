/** Counts the elements that counted repeats add, once expanded, over all the regexes that are compiled. */
export const regexTally = { elements: 0 };
