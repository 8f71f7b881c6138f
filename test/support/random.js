import { create, real53 } from 'lib0/prng'

/** Choices that are the same for the same seed. */
export function seeded(seed) {
  const generator = create(seed)
  const next = () => real53(generator)
  const below = (limit) => Math.floor(next() * limit)
  return { next, below, chance: (share) => next() < share, pick: (items) => items[below(items.length)] }
}
