import type { Snapshot } from '../snapshot.js';
import type { WiringIndex } from '../wiring-index.js';
import { html, type Child } from './dom.js';

/** Where the reader is. It lives in the address, so that links and the back button work. */
export type Place = Partial<Record<'env' | 'view' | 'bean' | 'search' | 'module' | 'from', string | undefined>>;

export interface Page {
  readonly place: Place;
  readonly snapshots: readonly Snapshot[];
  readonly snapshot: Snapshot;
  readonly index: WiringIndex;
}

export const readPlace = (): Place => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function addressOf(place: Place): string {
  const given = Object.entries(place).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `#${new URLSearchParams(given).toString()}`;
}

export const beanAddress = ({ place }: Page, bean: string): string => addressOf({ env: place.env, bean });

export function beanLink(page: Page, id: string, text = page.index.nameOf(id)): Child {
  return page.index.bean(id) ? html('a', { href: beanAddress(page, id), title: id }, text) : text;
}

/** Whether every word searched for is somewhere in the texts. */
export function matches({ place }: Page, ...texts: readonly (string | null)[]): boolean {
  if (!place.search) return true;
  const haystack = texts.join('\n').toLowerCase();
  return place.search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => haystack.includes(word));
}

export const orNoMatch = ({ place }: Page, otherwise: string): string =>
  place.search ? `Nothing here matches "${place.search}".` : otherwise;
