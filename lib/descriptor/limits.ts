/** Real descriptors have a few thousand bytes and four levels. */
export const MOST_BYTES = 1024 * 1024;
export const MOST_LEVELS = 32;
/** Elements, attributes, comments, CDATA sections and processing instructions together. */
export const MOST_NODES = 50_000;
export const LONGEST_NAME = 1000;
/** How many errors, and how many warnings, are listed for one descriptor. */
export const MOST_FINDINGS = 100;
