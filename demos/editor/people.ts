import type { Awareness } from 'y-protocols/awareness'
import { element } from './element.ts'

const ANIMALS = [
  'Otter',
  'Heron',
  'Lynx',
  'Badger',
  'Falcon',
  'Gecko',
  'Ibex',
  'Marten',
  'Puffin',
  'Tapir',
  'Wren',
  'Yak',
]

interface User {
  name: string
  color: string
  colorLight: string
}

/** Announces this person, under a name that they can change, and lists everyone who is here. */
export function showPeople(awareness: Awareness, givenName: string | undefined): void {
  const input = element<HTMLInputElement>('name')
  input.value = givenName ?? sessionStorage.getItem('name') ?? ANIMALS[awareness.clientID % ANIMALS.length]!

  function introduce(): void {
    sessionStorage.setItem('name', input.value)
    // The binding redraws a cursor's label only when its colour changes.
    const hue = [...input.value].reduce(
      (sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360,
      awareness.clientID % 360,
    )
    const user: User = {
      name: input.value || 'Anonymous',
      color: `hsl(${hue} 70% 36%)`,
      colorLight: `hsl(${hue} 70% 50% / 0.2)`,
    }
    awareness.setLocalStateField('user', user)
  }

  function list(): void {
    const badges = [...awareness.getStates()].map(([client, { user }]) => {
      const { name = 'Anonymous', color = 'gray' } = (user ?? {}) as Partial<User>
      const badge = document.createElement('li')
      badge.textContent = client === awareness.clientID ? `${name} (you)` : name
      badge.style.backgroundColor = color
      return badge
    })
    element('people').replaceChildren(...badges)
  }

  awareness.on('change', list)
  input.addEventListener('input', introduce)
  introduce()
}
