import type { ReactElement } from 'react'
import type { YjsPerson } from 'yrelay/react'

/** Tiptap's carets keep the user under this key. */
export interface Presence {
  user: { name: string; color: string }
}

const ANIMALS = [
  { name: 'Otter', color: '#175cd3' },
  { name: 'Heron', color: '#c11574' },
  { name: 'Lynx', color: '#067647' },
  { name: 'Marten', color: '#b54708' },
  { name: 'Puffin', color: '#6938ef' },
  { name: 'Ibex', color: '#0e7090' },
  { name: 'Fox', color: '#d92d20' },
  { name: 'Newt', color: '#4f7a21' },
]

/** A tab stays the same animal when it is reloaded. */
export function ownUser(): Presence['user'] {
  const kept = ANIMALS.find(({ name }) => name === sessionStorage.getItem('animal'))
  const user = kept ?? ANIMALS[Math.floor(Math.random() * ANIMALS.length)]!
  sessionStorage.setItem('animal', user.name)
  return user
}

export function People({ people }: { people: YjsPerson<Presence>[] }): ReactElement {
  return (
    <ul className="people" aria-label="Who is here">
      {people.map(
        ({ clientId, isSelf, activity, state: { user } }) =>
          user && (
            <li key={clientId} data-activity={activity} style={{ backgroundColor: user.color }}>
              {user.name} <small>{isSelf ? 'you' : activity}</small>
            </li>
          ),
      )}
    </ul>
  )
}
