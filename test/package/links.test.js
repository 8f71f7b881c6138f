import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import MarkdownIt from 'markdown-it'
import { expect, test } from 'vitest'
import { ROOT } from '../support/yrelay.js'

const markdown = new MarkdownIt()
const tokensOf = (page) => markdown.parse(readFileSync(join(ROOT, page), 'utf8'), {})

/** As GitHub makes them: a heading that repeats an earlier one gets a number. */
function anchorsOf(page) {
  const slugs = tokensOf(page)
    .filter((token, index, tokens) => tokens[index - 1]?.type === 'heading_open')
    .map(({ children }) => children.map(({ content }) => content).join(''))
    .map((heading) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    )
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length
    return repeats === 0 ? slug : `${slug}-${repeats}`
  })
}

function linksOf(page) {
  return tokensOf(page)
    .flatMap(({ children }) => children ?? [])
    .map((token) => token.attrGet('href') ?? token.attrGet('src'))
    .filter((link) => link !== null && !/^[a-z]+:/.test(link))
    .map((link) => {
      const [path, anchor] = decodeURI(link).split('#')
      return { page, file: path ? join(dirname(page), path) : page, anchor }
    })
}

test('every relative link in the README and the manual leads to a file, and to its heading', () => {
  const names = readdirSync(join(ROOT, 'docs'), { recursive: true })
  const pages = ['README.md', ...names.filter((name) => name.endsWith('.md')).map((name) => `docs/${name}`)]
  const anchors = new Map(pages.map((page) => [page, anchorsOf(page)]))
  const links = pages.flatMap(linksOf)
  expect(links.some(({ anchor }) => anchor)).toBe(true)
  expect(links.filter(({ file }) => !existsSync(join(ROOT, file)))).toEqual([])
  expect(links.filter(({ file, anchor }) => anchor && !anchors.get(file)?.includes(anchor))).toEqual([])
})
