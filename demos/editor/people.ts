import type { DecorationAttrs } from 'prosemirror-view'
import type { Awareness } from 'y-protocols/awareness'
import { colorOf, inColorOf } from '../../server/console/history/authors.ts'
import { element, make } from '../../server/console/page.ts'

const MOODS = 'Bold Brisk Calm Clever Eager Gentle Jolly Keen Merry Nimble Quiet Witty'.split(' ')
const ANIMALS = 'Otter Heron Lynx Badger Falcon Gecko Ibex Marten Puffin Tapir Wren Yak'.split(' ')
const LONGEST_NAME = 32

/** What another client says of itself, which may be anything. */
type User = { name?: unknown } | null | undefined

/** The name that this tab had before, or a new one. */
export function ownName(): string {
  const anyOf = (words: string[]): string => words[Math.floor(Math.random() * words.length)]!
  return sessionStorage.getItem('name') ?? `${anyOf(MOODS)} ${anyOf(ANIMALS)}`
}

/** Announces this person and lists the others. With `onRename`, the person can change the name. */
export function showPeople(awareness: Awareness, name: string, onRename?: (name: string) => void): void {
  const input = element<HTMLInputElement>('name')

  function introduce(): void {
    sessionStorage.setItem('name', (input.value = name))
    inColorOf(name, element('you'))
    awareness.setLocalStateField('user', { name, color: colorOf(name) })
  }

  function list(): void {
    const others = [...awareness.getStates()].filter(([client]) => client !== awareness.clientID)
    const names = others.map(([, { user }]) => nameOf(user as User))
    element('people').replaceChildren(...names.map((other) => inColorOf(other, make('li', other))))
  }

  input.readOnly = !onRename
  input.addEventListener('change', () => {
    name = input.value.replace(/\p{Cc}/gu, ' ').trim() || name
    onRename?.(name)
    introduce()
  })
  awareness.on('change', list)
  introduce()
}

/** A person has the same colour at their cursor as in the history. */
export function cursorOf(user: User): HTMLElement {
  const cursor = inColorOf(nameOf(user), make('span', '\u2060', 'cursor'))
  cursor.dataset.name = nameOf(user)
  return cursor
}

export function selectionOf(user: User): DecorationAttrs {
  return { class: 'selection', style: `--author: ${colorOf(nameOf(user))}` }
}

function nameOf(user: User): string {
  return (typeof user?.name === 'string' && user.name.slice(0, LONGEST_NAME)) || 'Anonymous'
}
