import { make } from '../page.ts'

/** Each is dark enough for white text, and light enough to be seen on a dark page. */
const COLORS = ['#2563eb', '#c2410c', '#15803d', '#9333ea', '#a16207', '#0e7490', '#db2777']
const NOBODY = '#667085'

export interface Author {
  user: string | null
  unverified?: boolean
}

const given = new Map<string, string>()

/** It follows from the name, so that pages agree, unless another name on this page has that colour already. */
export function colorOf(user: string | null): string {
  if (!user) return NOBODY
  if (!given.has(user)) {
    const first = [...user].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 9973, 0) % COLORS.length
    const choices = [...COLORS.slice(first), ...COLORS.slice(0, first)]
    const taken = new Set(given.values())
    given.set(user, choices.find((color) => !taken.has(color)) ?? choices[0]!)
  }
  return given.get(user)!
}

export function inColorOf<T extends HTMLElement>(user: string | null, target: T): T {
  target.style.setProperty('--author', colorOf(user))
  return target
}

export function nameOf({ user }: Author): string {
  return user || 'Unknown author'
}

/** For places that take only text. */
export function describe(author: Author): string {
  return isUnverified(author) ? `${nameOf(author)} (unverified)` : nameOf(author)
}

export function badgeOf(author: Author): HTMLElement {
  const badge = inColorOf(author.user, make('span', [make('bdi', nameOf(author))], 'author'))
  if (!isUnverified(author)) return badge
  const title = 'No token vouches for this name: a client gave it, or sent again what the server had lost.'
  badge.append(' ', Object.assign(make('small', 'unverified'), { title }))
  return badge
}

function isUnverified({ user, unverified }: Author): boolean {
  return Boolean(user && unverified)
}
