import { readFileSync } from 'node:fs'
import { ROOT } from './yrelay.js'

/** A file in deploy/, with each `[pattern, replacement]` applied. One that no longer applies is an error. */
export function example(path, ...changes) {
  return changes.reduce(
    (text, [pattern, replacement]) => {
      if (!pattern.test(text)) throw new Error(`deploy/${path} has no ${pattern}`)
      return text.replace(pattern, replacement)
    },
    readFileSync(`${ROOT}deploy/${path}`, 'utf8'),
  )
}
