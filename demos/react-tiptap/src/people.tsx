import type { ReactElement } from 'react'
import type { YjsPerson } from 'yrelay/react'

/** Tiptap's carets keep the user under this key. */
export interface Presence {
  user: { name: string; color: string }
}

const MOODS = ['Brisk', 'Calm', 'Keen', 'Merry', 'Nimble', 'Quiet', 'Sunny', 'Wise']
const ANIMALS = ['Otter', 'Heron', 'Lynx', 'Marten', 'Puffin', 'Ibex', 'Fox', 'Newt']
const COLORS = ['#175cd3', '#c11574', '#067647', '#b54708', '#6938ef', '#0e7090', '#d92d20', '#4f7a21']

const oneOf = (choices: string[]): string => choices[Math.floor(Math.random() * choices.length)]!

export const OWN_USER: Presence['user'] = { name: `${oneOf(MOODS)} ${oneOf(ANIMALS)}`, color: oneOf(COLORS) }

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
