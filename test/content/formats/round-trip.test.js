import fc from 'fast-check'
import { expect, test } from 'vitest'
import { TEXT_FORMATS } from '../../../shared/content/formats/index.ts'
import { bare, documents, p } from './models.js'

const SETTINGS = { numRuns: Number(process.env.CASES ?? 120), seed: Number(process.env.SEED ?? 1) }

test.each(['markdown', 'html'])('%s reads back as the document that it was written from', (name) => {
  const { parse, render } = TEXT_FORMATS[name]
  const property = fc.property(documents(name), (start) => {
    const blocks = [...start, p('end')]
    const omitted = []
    const written = render(blocks, (what) => omitted.push(what))
    expect(bare(parse(written)), written).toEqual(blocks)
    expect(omitted).toEqual([])
  })
  fc.assert(property, SETTINGS)
})

test.each(['markdown', 'text'])('%s takes all that it writes, also of what it cannot show', (name) => {
  const { parse, render } = TEXT_FORMATS[name]
  const lettersOf = (blocks) => TEXT_FORMATS.text.render(blocks, () => {}).replace(/\s/g, '')
  const property = fc.property(documents('html'), (blocks) => {
    const written = render(blocks, () => {})
    expect(lettersOf(parse(written)), written).toBe(lettersOf(blocks))
  })
  fc.assert(property, SETTINGS)
})
