import { InvalidArgumentError } from 'commander'

/** Parses an option of a test script. */
export const wholeFrom = (least) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text)
  throw new InvalidArgumentError(`It takes a whole number from ${least}.`)
}
