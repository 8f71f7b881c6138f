import { make } from './page.ts'

const PLAIN_TAGS = new Set(
  `p h1 h2 h3 h4 h5 h6 blockquote ul ol li pre code hr br table thead tbody tr th td caption figure figcaption
   details summary div span strong b em i u s del ins mark sub sup`.split(/\s+/),
)
const NUMBER_ATTRIBUTES = ['colspan', 'rowspan', 'start']

/**
 * Shows the server's HTML. That is escaped already, but this page holds an admin's token, so it builds its own elements,
 * of a few kinds and with no attribute but numbers. Nothing is loaded, and links lead nowhere.
 */
export function proseOf(html: string): HTMLElement {
  const prose = make('div', '', 'prose')
  prose.append(...copiesOf(new DOMParser().parseFromString(html, 'text/html').body))
  return prose
}

function copiesOf(parent: Node): (Node | string)[] {
  return Array.from(parent.childNodes, (node) => {
    if (node instanceof Element) return copyOf(node)
    return node instanceof Text ? node.data : ''
  })
}

function copyOf(source: Element): HTMLElement {
  const tag = source.localName
  if (['img', 'video', 'audio'].includes(tag)) {
    const label = [tag === 'img' ? 'image' : tag, source.getAttribute('alt')].filter(Boolean).join(': ')
    return make('span', label, 'media')
  }
  if (tag === 'input') return make('span', source.hasAttribute('checked') ? '☑' : '☐', 'checkbox')

  const copy = PLAIN_TAGS.has(tag) ? document.createElement(tag) : make('span')
  if (tag === 'a') Object.assign(copy, { className: 'link', title: source.getAttribute('href') ?? '' })
  if (tag === 'details') copy.toggleAttribute('open')
  for (const name of NUMBER_ATTRIBUTES) {
    const value = source.getAttribute(name) ?? ''
    if (/^\d{1,6}$/.test(value)) copy.setAttribute(name, value)
  }
  copy.append(...copiesOf(source))
  return copy
}
