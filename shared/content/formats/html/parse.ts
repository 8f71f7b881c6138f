import { defaultTreeAdapter as adapter, parse, type DefaultTreeAdapterTypes as Dom, type ParserError } from 'parse5'
import { refusal } from '../../limits.ts'
import type { Block } from '../../model.ts'
import { Budget, MAX_ELEMENT_DEPTH, tooDeep } from '../budget.ts'
import { NO_ATTRIBUTES, place, type Node } from '../element.ts'
import { toBlocks } from '../to-blocks.ts'

/** Gives the place in the whole input of a line and a column of some HTML. */
type Locate = (line: number, column: number) => string

/** A browser passes over these mistakes by dropping text. */
const LOSSES = new Map([
  ['eof-in-tag', 'a tag is not closed. If its < is meant as text, write &lt;'],
  ['eof-in-comment', 'a comment is not closed'],
  ['eof-in-element-that-can-contain-only-text', 'an element is not closed'],
  ['cdata-in-html-content', 'CDATA cannot be kept'],
  ['unexpected-null-character', 'a null character cannot be kept'],
])

export function parseHtml(html: string): Block[] {
  const budget = new Budget()
  return toBlocks(htmlElements(html.replace(/^\ufeff/, ''), budget, place), budget)
}

/** Takes a whole page, or a part of one. */
export function htmlElements(html: string, budget: Budget, locate: Locate): Node[] {
  const placeOf = ({ sourceCodeLocation: start }: Dom.Element): string | undefined =>
    start ? locate(start.startLine, start.startCol) : undefined
  let depth = 0
  const document = parse(html, {
    sourceCodeLocationInfo: true,
    onParseError({ code, startLine, startCol }: ParserError) {
      const why = LOSSES.get(code)
      if (why) throw refusal(locate(startLine, startCol), why)
    },
    treeAdapter: {
      ...adapter,
      // The parser searches the open elements at each tag, and copies those that are not closed in order.
      onItemPush(element) {
        if (++depth > MAX_ELEMENT_DEPTH + 2) throw tooDeep(placeOf(element) ?? locate(1, 1))
      },
      onItemPop: () => void depth--,
      createElement(...parts) {
        budget.addElement()
        return adapter.createElement(...parts)
      },
      // Only where elements start is of use, and the rest would double the memory.
      setNodeSourceCodeLocation(node, location) {
        if (location && adapter.isElementNode(node))
          node.sourceCodeLocation = { ...location, attrs: undefined, startTag: undefined }
      },
      updateNodeSourceCodeLocation() {},
      // The parser moves stray content to before its table, and searches all that is there each time.
      insertBefore: (_parent, _node, table) => refuseStray(table),
      insertTextBefore: (_parent, _text, table) => refuseStray(table),
    },
  })

  function refuseStray(table: Dom.ChildNode): never {
    throw refusal(adapter.isElementNode(table) ? placeOf(table) : undefined, 'this table has content outside its cells')
  }

  function convert({ childNodes }: Dom.ParentNode, around: string): Node[] {
    return childNodes.flatMap((node): Node | [] => {
      if (adapter.isTextNode(node)) return node.value
      if (!adapter.isElementNode(node)) return []
      const at = placeOf(node) ?? around
      const attributes =
        node.attrs.length > 0 ? new Map(node.attrs.map(({ name, value }) => [name, value])) : NO_ATTRIBUTES
      return { tag: node.tagName, attributes, children: convert(node, at), at }
    })
  }
  return convert(document, locate(1, 1))
}
